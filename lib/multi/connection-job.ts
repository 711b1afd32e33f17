import type { ConnectionJob } from '../connection/reactor.js';
import type { EngineHost } from './host.js';
import { Job } from './scheduler.js';

/** A connection's own work, as a job of the scheduler. */
export class ScheduledJob extends Job implements ConnectionJob {
  constructor(
    private readonly engine: EngineHost,
    id: number,
    readonly run: () => void,
  ) {
    super(id);
  }

  wake(): void {
    this.engine.scheduler.wake(this);
    this.engine.flush();
  }

  wakeAt(time: number): void {
    this.engine.scheduler.wakeAt(this, time);
  }

  cancel(): void {
    this.engine.scheduler.forget(this);
  }
}

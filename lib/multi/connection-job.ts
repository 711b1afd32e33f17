import type { ConnectionJob } from '../connection/reactor.js';
import type { Engine } from './engine.js';
import type { Job } from './scheduler.js';

/** A connection's own work, as a job of the scheduler. */
export class ScheduledJob implements ConnectionJob, Job {
  time = Infinity;
  left: this | undefined = undefined;
  right: this | undefined = undefined;
  listed = 0;

  constructor(
    private readonly engine: Engine,
    readonly id: number,
    readonly run: () => void,
  ) {}

  wake(): void {
    this.engine.wake(this);
  }

  wakeAt(time: number): void {
    this.engine.scheduler.wakeAt(this, time);
  }

  cancel(): void {
    this.engine.scheduler.forget(this);
  }
}

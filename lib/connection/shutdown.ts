import type { ConnectedProtocol, Dialogue } from '../../include-types/index.js';
import type { Link } from './link.js';
import type { ConnectionJob, LinkOwner, Reactor } from './reactor.js';

const SHUTDOWN_LIMIT_MS = 2000;

/** Closes a healthy connection in the background: the protocol's `disconnect` (QUIT, GOAWAY), then close_notify. */
export class Shutdown implements LinkOwner {
  private readonly dialogue: Dialogue;
  private readonly job: ConnectionJob;
  private readonly deadline: number;
  private done = false;

  constructor(
    private readonly reactor: Reactor,
    private readonly link: Link,
    protocol: ConnectedProtocol,
    private readonly onClosed: () => void,
  ) {
    link.handOver(this);
    this.dialogue = disconnect(link, protocol);
    this.job = reactor.createJob(() => this.advance());
    this.deadline = reactor.now + SHUTDOWN_LIMIT_MS;
  }

  advance(): void {
    if (this.done) return;
    if (this.step() || this.reactor.now >= this.deadline) this.finish();
    else this.job.wakeAt(this.deadline);
  }

  /** Sends what can be sent without waiting, and closes. */
  force(): void {
    if (this.done) return;
    this.step();
    this.finish();
  }

  wake(): void {
    if (!this.done) this.job.wake();
  }

  heard(): void {}

  /** Returns whether the dialogue is over. */
  private step(): boolean {
    try {
      return this.dialogue.next().done === true;
    } catch {
      // The transfers are done, so there is nobody to report a failure to.
      return true;
    }
  }

  private finish(): void {
    this.done = true;
    this.job.cancel();
    this.link.close();
    this.onClosed();
  }
}

function* disconnect(link: Link, protocol: ConnectedProtocol): Dialogue {
  const dialogue = protocol.disconnect?.(link);
  if (dialogue) yield* dialogue;
  while (!link.writable()) yield;
}

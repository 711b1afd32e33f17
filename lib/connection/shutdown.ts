import type { ConnectedProtocol, Dialogue } from '../../include-types/index.js';
import type { Link } from './link.js';
import type { ConnectionJob, LinkOwner, Reactor } from './reactor.js';

const SHUTDOWN_LIMIT_MS = 2000;

/** Closes a connection that is in good order: the protocol's farewell first, then TLS's. Nobody waits for it. */
export class Shutdown implements LinkOwner {
  private readonly dialogue: Dialogue;
  private readonly job: ConnectionJob;
  private readonly deadline: number;
  private over = false;

  constructor(
    private readonly reactor: Reactor,
    private readonly link: Link,
    protocol: ConnectedProtocol,
    private readonly onClosed: () => void,
  ) {
    link.owner = this;
    this.dialogue = farewell(link, protocol);
    this.job = reactor.createJob(() => this.advance());
    this.deadline = reactor.now + SHUTDOWN_LIMIT_MS;
  }

  advance(): void {
    if (this.over) return;
    if (this.step() || this.reactor.now >= this.deadline) this.finish();
    else this.job.wakeAt(this.deadline);
  }

  /** Says what can be said without waiting, and closes. */
  force(): void {
    if (this.over) return;
    this.step();
    this.finish();
  }

  wake(): void {
    if (!this.over) this.job.wake();
  }

  heard(): void {}

  /** Returns whether the farewell is over. */
  private step(): boolean {
    try {
      return this.dialogue.next().done === true;
    } catch {
      // The transfers are done, so a server that is rude now costs nobody anything.
      return true;
    }
  }

  private finish(): void {
    this.over = true;
    this.job.cancel();
    this.link.close();
    this.onClosed();
  }
}

function* farewell(link: Link, protocol: ConnectedProtocol): Dialogue {
  const dialogue = protocol.disconnect?.(link);
  if (dialogue) yield* dialogue;
  while (!link.writable()) yield;
}

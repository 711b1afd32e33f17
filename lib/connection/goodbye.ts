import type { ConnectedProtocol, Dialogue } from '../../include-types/index.js';
import type { Link } from './link.js';
import type { Chore, LinkUser, Reactor } from './reactor.js';

const GOODBYE_LIMIT_MS = 2000;

/** Closes a connection that is in good order: the protocol's farewell first, then TLS's. Nobody waits for it. */
export class Goodbye implements LinkUser {
  private readonly dialogue: Dialogue;
  private readonly chore: Chore;
  private readonly deadline: number;
  private over = false;

  constructor(
    private readonly reactor: Reactor,
    private readonly link: Link,
    protocol: ConnectedProtocol,
    private readonly onClosed: () => void,
  ) {
    link.user = this;
    this.dialogue = farewell(link, protocol);
    this.chore = reactor.chore(() => this.advance());
    this.deadline = reactor.now + GOODBYE_LIMIT_MS;
  }

  advance(): void {
    if (this.over) return;
    if (this.step() || this.reactor.now >= this.deadline) this.finish();
    else this.chore.wakeAt(this.deadline);
  }

  /** Says what can be said without waiting, and closes. */
  hurry(): void {
    if (this.over) return;
    this.step();
    this.finish();
  }

  wake(): void {
    if (!this.over) this.chore.wake();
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
    this.chore.cancel();
    this.link.close();
    this.onClosed();
  }
}

function* farewell(link: Link, protocol: ConnectedProtocol): Dialogue {
  const dialogue = protocol.disconnect?.(link);
  if (dialogue) yield* dialogue;
  while (!link.writable()) yield;
}

import { Poll, type Platform, type Socket } from '../../include-types/index.js';
import type { Watch } from '../connection/reactor.js';
import { SlotMap } from '../collections/slot-map.js';

export type SocketCallback = (socket: Socket, what: Poll, assigned: unknown) => void;

/** An entry of the table, which keeps its fields. */
export class WatchedSocket implements Watch {
  wanted: number = Poll.None;
  /** What the loop was last told. */
  announced: number = Poll.None;
  assigned: unknown = undefined;
  changed = false;
  closed = false;

  constructor(
    private readonly table: SocketTable,
    readonly socket: Socket,
    public onReady: () => void,
  ) {}

  want(what: Poll): void {
    if (this.closed) return;
    this.wanted |= what;
    if (this.wanted !== this.announced) this.table.noteChange(this);
  }

  close(): void {
    this.table.close(this, 'deliver');
  }

  abort(): void {
    this.table.close(this, 'drop');
  }
}

/** The hash from a socket to whoever waits on it. It tells the loop only of differences, once a turn. */
export class SocketTable {
  /** The sockets that the loop is watching. */
  readonly watched = new SlotMap<WatchedSocket>();
  private readonly changed: WatchedSocket[] = [];

  constructor(
    private readonly platform: Platform,
    private readonly onSocket: SocketCallback,
    private readonly onClosed: () => void,
  ) {}

  get hasChanges(): boolean {
    return this.changed.length > 0;
  }

  /** Wakes the owner of a socket, who will say again what it wants. One that is not watched is ignored. */
  ready(socket: Socket): void {
    const watch = this.watched.get(socket);
    if (!watch) return;
    watch.wanted = Poll.None;
    this.noteChange(watch);
    watch.onReady();
  }

  assign(socket: Socket, value: unknown): void {
    const watch = this.watched.get(socket);
    if (watch) watch.assigned = value;
  }

  noteChange(watch: WatchedSocket): void {
    if (watch.changed) return;
    watch.changed = true;
    this.changed.push(watch);
  }

  announceChanges(): void {
    for (let watch; (watch = this.changed.pop());) {
      watch.changed = false;
      this.announce(watch);
    }
  }

  /** Takes every socket out of the loop. */
  removeAll(): void {
    for (const watch of this.changed) watch.wanted = Poll.None;
    for (const watch of this.watched.values()) {
      watch.wanted = Poll.None;
      this.noteChange(watch);
    }
    this.announceChanges();
  }

  close(watch: WatchedSocket, unsent: 'deliver' | 'drop'): void {
    if (watch.closed) return;
    watch.closed = true;
    watch.wanted = Poll.None;
    this.announce(watch);
    try {
      this.platform.close(watch.socket, unsent === 'drop');
    } catch {
      // As with close(2), the socket is gone whatever is said, and nobody is left to tell.
    }
    this.onClosed();
  }

  private announce(watch: WatchedSocket): void {
    const { socket, wanted, announced } = watch;
    if (wanted === announced) return;
    watch.announced = wanted;
    if (wanted === Poll.None) this.watched.delete(socket);
    else if (announced === Poll.None) this.watched.set(socket, watch);
    this.onSocket(socket, (wanted || Poll.Remove) as Poll, watch.assigned);
    if (wanted === Poll.None) watch.assigned = undefined;
  }
}

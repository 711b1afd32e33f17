import type { MessagePort } from 'node:worker_threads';
import { LARGEST_WINDOW_BYTES } from './flow.js';

const ARENA_BYTES = 512 * 1024;
/** With this much, a batch goes at once, so that the other thread works on it while this one fills the next. */
const FULL_BYTES = LARGEST_WINDOW_BYTES / 2;
/** Fewer bytes are copied out of the arena, so that many small batches do not hold a large buffer each. */
const TRANSFER_BYTES = 64 * 1024;
const SPARE_ARENAS = 4;
const NO_BYTES = new ArrayBuffer(0);

type AnyMessage = [id: number, name: string, first?: unknown, ...rest: unknown[]];

/** What crosses in one `postMessage`. It is a tuple because the names of an object's fields would cross too. */
export type Batch = [
  messages: AnyMessage[],
  /** The bytes of the messages, one behind the other. Each such message has a `null` in their place. */
  bytes: ArrayBuffer,
  /** Where in `bytes` each of those ends. */
  ends: number[],
  /** The receiver's own arenas, to be used again. */
  returned: ArrayBuffer[],
];

/** Finds the object that a message is for. One that has been closed meanwhile is gone, and misses the message. */
export interface Receivers {
  get(id: number): object | undefined;
}

/**
 * One thread's end of the connection. Messages go in batches, with all their bytes in one buffer, an arena. That is
 * transferred, lent to the receivers and sent back, so bulk data is copied once and needs no allocation.
 */
export class Channel<Sent extends AnyMessage> {
  private messages: AnyMessage[] = [];
  private ends: number[] = [];
  private arena: Buffer | undefined = undefined;
  private used = 0;
  private readonly spare: ArrayBuffer[] = [];
  private readonly borrowed: ArrayBuffer[] = [];
  private returned: ArrayBuffer[] = [];

  /** `afterPost` hears of each batch that has gone. */
  constructor(
    private readonly port: MessagePort,
    private readonly afterPost?: () => void,
  ) {}

  get isEmpty(): boolean {
    return this.messages.length === 0;
  }

  /** Copies the bytes of a message that has a Buffer as its first value. */
  add(message: Sent): void {
    const bytes = message[2];
    if (Buffer.isBuffer(bytes)) {
      if (!this.fits(bytes)) this.makeRoom(bytes.length);
      this.copy(bytes);
      this.ends.push(this.used);
      message[2] = null;
    }
    this.messages.push(message);
    if (this.used >= FULL_BYTES) this.flush();
  }

  /** Adds `bytes` to those of the last message, if that is the same call. Returns whether it did. */
  extend(id: number, name: Sent[1], bytes: Buffer): boolean {
    const last = this.messages.at(-1);
    if (!last || last[0] !== id || last[1] !== name || last[2] !== null || !this.fits(bytes)) return false;
    this.copy(bytes);
    this.ends[this.ends.length - 1] = this.used;
    if (this.used >= FULL_BYTES) this.flush();
    return true;
  }

  /** Posts the batch, also an empty one. Returns whether the other end still exists, as far as Node tells. */
  flush(): boolean {
    const { messages, ends, returned, used } = this;
    let bytes = NO_BYTES;
    let transfers = returned;
    if (used >= TRANSFER_BYTES) {
      bytes = this.arena!.buffer as ArrayBuffer;
      transfers = [bytes, ...returned];
      this.arena = undefined;
    } else if (used > 0) bytes = this.arena!.buffer.slice(0, used) as ArrayBuffer;
    this.messages = [];
    this.ends = [];
    this.returned = [];
    this.used = 0;
    const delivered: unknown = this.port.postMessage([messages, bytes, ends, returned] satisfies Batch, transfers);
    this.afterPost?.();
    return delivered === true;
  }

  /** Makes the calls of a batch. Their bytes are good until `release`. */
  deliver([messages, bytes, ends, returned]: Batch, receivers: Receivers): void {
    for (const arena of returned) if (this.spare.length < SPARE_ARENAS) this.spare.push(arena);
    if (bytes.byteLength === ARENA_BYTES) this.borrowed.push(bytes);
    let [piece, start] = [0, 0];
    for (const message of messages) {
      let first = message[2];
      if (first === null) {
        first = Buffer.from(bytes, start, ends[piece] - start);
        start = ends[piece++];
      }
      const receiver = receivers.get(message[0]) as Record<string, (...values: unknown[]) => void> | undefined;
      receiver?.[message[1]](first, message[3], message[4]);
    }
  }

  /** The arenas of the batches so far go back with the next batch from here. */
  release(): void {
    for (let arena; (arena = this.borrowed.pop());) if (this.returned.length < SPARE_ARENAS) this.returned.push(arena);
  }

  private fits(bytes: Buffer): boolean {
    return this.arena !== undefined && this.used + bytes.length <= this.arena.length;
  }

  private makeRoom(size: number): void {
    if (this.used > 0) this.flush();
    if (size > ARENA_BYTES) this.arena = Buffer.allocUnsafeSlow(size);
    else if (!this.arena) this.arena = Buffer.from(this.spare.pop() ?? new ArrayBuffer(ARENA_BYTES));
  }

  private copy(bytes: Buffer): void {
    this.arena!.set(bytes, this.used);
    this.used += bytes.length;
  }
}

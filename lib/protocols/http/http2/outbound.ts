import { Code, type Connection, type Transfer } from '../../../../include-types/index.js';
import { connectionError, ErrorCode, windowOverflow } from './errors.js';
import { FrameWriter } from './frame-writer.js';
import { DEFAULT_WINDOW, Flag, MAX_31_BITS } from './frames.js';

/** Uploads wait while this much is gathered for the next write. */
const GATHER_BYTES = 128 * 1024;
/** How many answers to PING and SETTINGS may wait for a server that does not read them. */
const MAX_UNSENT_ACKS = 10_000;

/** The sending side of a connection: the frames of the next write, and the room that its uploads share. */
export class Outbound {
  private readonly writer = new FrameWriter();
  private window = DEFAULT_WINDOW;
  private unsentAcks = 0;
  /** The uploads that wait for room, the one that has waited longest first. */
  private readonly waiting = new Set<Transfer>();

  constructor(private readonly connection: Connection) {}

  /** The writer, with a `flush` booked for what it is given. */
  get frames(): FrameWriter {
    if (this.writer.output.at === 0) this.connection.wake();
    return this.writer;
  }

  /** Answers a PING or SETTINGS. The answers are counted, since the server decides how many there are. */
  acknowledge(type: number, payload: Buffer = Buffer.alloc(0)): void {
    if (++this.unsentAcks <= MAX_UNSENT_ACKS) return this.frames.frame(type, Flag.ACK, 0, payload);
    throw connectionError(ErrorCode.ENHANCE_YOUR_CALM, 'a flood of PING or SETTINGS frames, and read no answer');
  }

  /** Grants up to `wanted` bytes of DATA. If it grants none, the transfer is woken when it can ask again. */
  acquire(transfer: Transfer, wanted: number): number {
    const granted = Math.min(wanted, this.room);
    this.window -= granted;
    if (granted > 0) this.waiting.delete(transfer);
    else this.waiting.add(transfer);
    return granted;
  }

  stopWaiting(transfer: Transfer): void {
    this.waiting.delete(transfer);
  }

  credit(increment: number): void {
    this.window += increment;
    if (this.window > MAX_31_BITS) throw windowOverflow(Code.Http2);
  }

  /** Sends what is gathered if the connection can take it. If not, the connection books another turn. */
  flush(): void {
    if (this.writer.output.at > 0 && this.connection.writable()) this.send();
    if (this.waiting.size > 0 && this.room > 0) for (const transfer of this.waiting) transfer.wake();
  }

  /** Sends the last frame there will be. */
  goAway(reason: number): void {
    this.writer.goAway(reason);
    this.send();
  }

  private send(): void {
    this.unsentAcks = 0;
    this.connection.send(this.writer.output.take());
  }

  private get room(): number {
    return this.writer.output.at < GATHER_BYTES ? this.window : 0;
  }
}

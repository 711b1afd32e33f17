import { ByteQueue } from '../../../wire/byte-queue.js';
import { Output } from './output.js';

const PIECE_BYTES = 16 * 1024;

/** Body bytes that came before the transfer wanted them. Small frames are joined, so they cost no more than large. */
export class Backlog {
  private readonly tail = new Output();
  private pieces: ByteQueue | undefined = undefined;

  get empty(): boolean {
    return this.tail.at === 0;
  }

  /** It copies `chunk`. */
  push(chunk: Buffer): void {
    const { tail } = this;
    const full = tail.at >= PIECE_BYTES && tail.at + chunk.length > tail.bytes.length;
    if (full) (this.pieces ??= new ByteQueue()).push(tail.take());
    tail.append(chunk);
  }

  /** The oldest piece of a backlog that is not empty. */
  shift(): Buffer {
    return this.pieces?.shift() ?? this.tail.take();
  }
}

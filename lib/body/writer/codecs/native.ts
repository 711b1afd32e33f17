import type * as Zlib from 'node:zlib';
import { Code } from '../../../../include-types/index.js';
import { TransferError } from '../../../errors/transfer-error.js';
import type { ByteQueue } from '../../../wire/byte-queue.js';
import { NO_OUTPUT } from './codec.js';

/** What a `node:zlib` stream drives, and its `Sync` functions too. */
interface Internals {
  readonly _handle?: {
    onerror: (message: string) => void;
    writeSync(flush: number, ...inputThenOutput: [Buffer, number, number, Buffer, number, number]): void;
    reset(): void;
    close(): void;
  };
  /** After a write: the room left in the output, and the bytes left of the input. */
  readonly _writeState?: Uint32Array;
}

/** Z_NO_FLUSH, which brotli and zstd have the same number for. */
const NO_FLUSH = 0;

let loaded: typeof Zlib | undefined;

export function zlib(): typeof Zlib {
  return (loaded ??= process.getBuiltinModule('node:zlib'));
}

/**
 * One of Node's decompressors, run a step at a time on this thread. The documented ways cannot do that: the `Sync`
 * functions need all of the input and hold all of the output, and a stream takes a trip to the thread pool for each
 * step. So this calls the handle under the stream, as Node's own `Sync` functions do. No other file knows of it.
 */
export class NativeDecompressor {
  /** Set once a step has left input over, which it does only behind the end of the data. */
  ended = false;
  private readonly handle: NonNullable<Internals['_handle']>;
  private readonly left: Uint32Array;
  private hasPendingOutput = false;
  private failure: string | undefined = undefined;

  constructor(create: (options: { chunkSize: number }) => object) {
    const { _handle: handle, _writeState: left } = create({ chunkSize: zlib().constants.Z_MIN_CHUNK }) as Internals;
    if (typeof handle?.writeSync !== 'function' || !left) {
      throw new TransferError(Code.NotBuiltIn, 'the node:zlib of this runtime cannot decompress in steps');
    }
    this.handle = handle;
    this.left = left;
    handle.onerror = (message) => (this.failure = message);
  }

  /** As `Codec.decode`. */
  decode(input: ByteQueue, scratch: Buffer): Buffer | undefined {
    const piece = input.shift() ?? (this.hasPendingOutput ? NO_OUTPUT : undefined);
    if (!piece) return undefined;
    this.handle.writeSync(NO_FLUSH, piece, 0, piece.length, scratch, 0, scratch.length);
    if (this.failure !== undefined) throw new Error(this.failure);
    const room = this.left[0];
    const unused = this.left[1];
    if (unused > 0) input.unshift(piece.subarray(piece.length - unused));
    this.hasPendingOutput = room === 0;
    this.ended = unused > 0 && room > 0;
    return scratch.subarray(0, scratch.length - room);
  }

  /** Whether the data has ended, found out by asking it to `finish`, which fails if it has not. */
  finishes(finish: number): boolean {
    if (!this.ended) this.handle.writeSync(finish, NO_OUTPUT, 0, 0, Buffer.allocUnsafe(1), 0, 1);
    return this.failure === undefined;
  }

  /** Makes it as good as new, also after a failure. */
  reset(): void {
    this.handle.reset();
    this.ended = this.hasPendingOutput = false;
    this.failure = undefined;
  }

  close(): void {
    this.handle.close();
  }
}

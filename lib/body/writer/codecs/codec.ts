import { Code } from '../../../../include-types/index.js';
import { TransferError } from '../../../errors/transfer-error.js';
import type { ByteQueue } from '../../../wire/byte-queue.js';

/** Undoes one encoding, a bounded step at a time. It throws a plain `Error` for data that is not valid. */
export interface Codec {
  /**
   * Takes what it can from `input`, and gives the next decoded bytes, in `scratch` or in memory of its own. An empty
   * buffer is a step that gave nothing; `undefined` asks for more input. It keeps no reference to either buffer.
   */
  decode(input: ByteQueue, scratch: Buffer): Buffer | undefined;
  /** Whether the data has been decoded to its end. Asked once, when no more input will come. */
  complete(input: ByteQueue): boolean;
  close(): void;
}

export const NO_OUTPUT = Buffer.alloc(0);

/** Drops `count` bytes as they come, and yields whenever it needs more. */
export function* skip(input: ByteQueue, count: number): Generator<undefined, void> {
  while (count > 0) {
    if (input.length === 0) yield;
    else count -= input.shift(count)!.length;
  }
}

/** Drops what follows the end of the data, or fails with the code that libcurl has for it. */
export function dropJunk(input: ByteQueue, strict: boolean): undefined {
  if (strict && input.length > 0) throw new TransferError(Code.WriteError, 'more data follows the compressed body');
  input.clear();
  return undefined;
}

import type { Dialogue, ReadResult, Upload } from '../../../include-types/index.js';

/** The most that a reader asks of the user's code, or encodes, at once. Bytes that exist already go in larger pieces. */
export const MOST_MADE_BYTES = 64 * 1024;

/** A stage of the reader stack, which takes a body from the user to the protocol handler. */
export interface BodyReader extends Upload {
  /** Finds out what takes waiting, such as the size of a file. It runs once, before `size` is looked at. */
  prepare?(): Dialogue;
  /** Set if it holds a descriptor while it is being read. */
  readonly opensFile?: boolean;
  /** At least one byte and at most `limit`, the caller's to keep. After `undefined`, the transfer is woken. */
  read(limit: number): ReadResult;
  /** Lets go of the source, whether or not it was read to its end. */
  close(): void;
}

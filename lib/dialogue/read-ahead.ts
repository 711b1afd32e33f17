import type { Dialogue, Transfer } from '../../include-types/index.js';

/** A remote file that takes several reads at a time, as in SFTP and SMB. */
export interface PipelinedFile {
  /** The most to ask for in one read. */
  readonly readBytes: number;
  /** Whether another read may be sent while this many are pending. */
  hasRoom(pending: number): boolean;
  /** Where a read takes credit from the server: waits for some, and gives the most bytes that it pays for. */
  allowance?(): Dialogue<number>;
  /** Sends a read at once. The wait for it may give fewer bytes than `size`, and gives none at the end of the file. */
  startRead(offset: number, size: number): Dialogue<Buffer>;
}

/** Writes the bytes from `start` to `end`, or to the end of the file, as the body. Gives the offset reached. */
export function* copyWithReadAhead(
  transfer: Transfer,
  file: PipelinedFile,
  start: number,
  end: number,
): Dialogue<number> {
  /** Each with the offset at which the next begins. */
  const reads: { read: Dialogue<Buffer>; until: number }[] = [];
  let written = start;
  for (let asked = start; written < end;) {
    while (!transfer.wantsBody()) yield;
    while (asked < end && (reads.length === 0 || file.hasRoom(reads.length))) {
      const size = Math.min(file.readBytes, end - asked, file.allowance ? yield* file.allowance() : Infinity);
      reads.push({ read: file.startRead(asked, size), until: (asked += size) });
    }
    const { read, until } = reads.shift()!;
    const bytes = yield* read;
    if (bytes.length === 0) break;
    transfer.write(bytes);
    written += bytes.length;
    if (written === until) continue;
    const rest = Math.min(until - written, file.allowance ? yield* file.allowance() : Infinity);
    reads.unshift({ read: file.startRead(written, rest), until });
  }
  return written;
}

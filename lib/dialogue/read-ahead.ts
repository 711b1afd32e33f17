import type { Dialogue, Transfer } from '../../include-types/index.js';

/** A read that has been sent. */
export interface PendingRead {
  readonly size: number;
  /** Waits for the bytes. It may give fewer than `size`, and gives none at the end of the file. */
  readonly bytes: Dialogue<Buffer>;
}

/** A remote file that takes several reads at a time, as in SFTP and SMB. */
export interface PipelinedFile {
  /** The most to ask for in one read. */
  readonly readBytes: number;
  /** Whether another read may be sent while this many are pending. */
  hasRoom(pending: number): boolean;
  /** Where a read takes credit from the server: waits for some, and gives the most bytes that it pays for. */
  allowance?(): Dialogue<number>;
  startRead(offset: number, size: number): PendingRead;
}

/** Writes the bytes from `start` to `end`, or to the end of the file, as the body. Gives the offset reached. */
export function* copyWithReadAhead(
  transfer: Transfer,
  file: PipelinedFile,
  start: number,
  end: number,
): Dialogue<number> {
  function* startRead(offset: number, size: number): Dialogue<PendingRead> {
    return file.startRead(offset, file.allowance ? Math.min(size, yield* file.allowance()) : size);
  }
  /** Each with the offset at which the next begins. */
  const reads: { read: PendingRead; until: number }[] = [];
  let written = start;
  for (let asked = start; written < end;) {
    while (!transfer.wantsBody()) yield;
    while (asked < end && (reads.length === 0 || file.hasRoom(reads.length))) {
      const read = yield* startRead(asked, Math.min(file.readBytes, end - asked));
      reads.push({ read, until: (asked += read.size) });
    }
    const { read, until } = reads.shift()!;
    const bytes = yield* read.bytes;
    if (bytes.length === 0) break;
    transfer.write(bytes);
    written += bytes.length;
    if (written < until) reads.unshift({ read: yield* startRead(written, until - written), until });
  }
  return written;
}

import { Code, type Dialogue, type FileStatus, type Transfer } from '../../../include-types/index.js';
import { checkFileVersion, meetsTimeCondition } from '../../dialogue/file-info.js';
import { checkNotResumed, requestedRange } from '../../dialogue/range.js';
import { asTransferError, TransferError } from '../../errors/transfer-error.js';
import { FileHandle } from '../../files/file-handle.js';
import { FILE_READ_BYTES, filesOf } from '../../files/files.js';
import { bytesOf } from '../../wire/byte-text.js';
import { formatHttpDate } from '../../wire/date.js';
import { headersOf } from '../../wire/http/headers.js';

/** Writes a file, or the names in a directory, as the body. */
export function* download(transfer: Transfer, path: string): Dialogue {
  const files = filesOf(transfer);
  let handle: FileHandle | undefined;
  try {
    const status = yield* transfer.wait(files.status(path));
    if (status.kind === 'directory') {
      if (announce(transfer, status)) yield* writeNames(transfer, yield* transfer.wait(files.list(path)));
      return;
    }
    handle = new FileHandle(files.open(path, 'read'));
    // Another file may have taken the name since.
    const current = yield* statusOf(transfer, handle);
    if (announce(transfer, current)) yield* copy(transfer, handle, current);
  } catch (error) {
    throw asTransferError(error, Code.FileCouldNotRead, `could not read "${path}"`);
  } finally {
    void handle?.close();
  }
}

function statusOf(transfer: Transfer, handle: FileHandle): Dialogue<FileStatus> {
  return transfer.wait(handle.use((file) => file.status()));
}

function* isEmpty(transfer: Transfer, handle: FileHandle): Dialogue<boolean> {
  return (yield* transfer.wait(handle.use((file) => file.read(1, 0)))).length === 0;
}

/** Gives the size and the time as HTTP would. Returns whether the body is wanted. */
function announce(transfer: Transfer, { kind, size, modified }: FileStatus): boolean {
  // Whole seconds, so that a time taken from Last-Modified compares as equal.
  const time = new Date(Math.floor(modified / 1000) * 1000);
  if (!meetsTimeCondition(transfer, time)) return false;
  const fields: [string, string][] = [['Last-Modified', formatHttpDate(time)]];
  if (kind === 'file') fields.unshift(['Content-Length', String(size)], ['Accept-ranges', 'bytes']);
  transfer.headers = headersOf(fields);
  for (const line of [...fields.map(([name, value]) => `${name}: ${value}\r\n`), '\r\n']) {
    transfer.headerBytes += line.length;
    transfer.header?.(line, 'header');
  }
  return !transfer.options.noBody;
}

/** As in libcurl, names that start with a dot are left out. */
function* writeNames(transfer: Transfer, names: readonly string[]): Dialogue {
  checkNotResumed(transfer, 'a listing');
  const lines = names.filter((name) => !name.startsWith('.')).map((name) => `${name}\n`);
  const listing = bytesOf(lines.sort().join(''));
  transfer.beginBody(listing.length);
  for (let at = 0; at < listing.length; at += FILE_READ_BYTES) {
    while (!transfer.wantsBody()) yield;
    transfer.write(listing.subarray(at, at + FILE_READ_BYTES));
  }
}

function* copy(transfer: Transfer, handle: FileHandle, status: FileStatus): Dialogue {
  // A pipe, a device and a file of /proc have no size to go by, and are read from their start to their end.
  const size = status.kind === 'file' && status.size > 0 ? status.size : undefined;
  if (status.kind === 'file') checkFileVersion(transfer, status.size, new Date(status.modified));
  const { offset, limit } = requestedRange(transfer);
  if (offset < 0 && size === undefined && !(status.kind === 'file' && (yield* isEmpty(transfer, handle)))) {
    throw new TransferError(Code.BadDownloadResume, 'a range from the end needs a file whose size is known');
  }
  const start = offset < 0 ? Math.max(0, status.size + offset) : offset;
  if (size !== undefined && start > size) throw startsBehindEnd(start, size);
  const end = Math.min(start + limit, size ?? Infinity);
  if (size !== undefined) transfer.beginBody(end - start);

  let position = size === undefined ? 0 : start;
  while (position < end) {
    while (!transfer.wantsBody()) yield;
    const wanted = Math.min(end - position, pieceSize(transfer));
    const bytes = yield* transfer.wait(
      handle.use((file) => file.read(wanted, size === undefined ? undefined : position)),
    );
    if (bytes.length === 0) break;
    if (position + bytes.length > start) transfer.write(bytes.subarray(Math.max(0, start - position)));
    position += bytes.length;
  }
  if (position < start) throw startsBehindEnd(start, position);
  // The files of /sys are shorter than they say, and that is no failure.
  if (size !== undefined && position < end && (yield* statusOf(transfer, handle)).size !== size) {
    throw new TransferError(Code.PartialFile, `the file shrank while it was read, and ended at byte ${position}`);
  }
}

/** A rate limit can only act between pieces. */
function pieceSize({ options }: Transfer): number {
  return Math.min(FILE_READ_BYTES, Math.ceil(options.maxReceiveRate || Infinity));
}

function startsBehindEnd(start: number, size: number): TransferError {
  return new TransferError(Code.BadDownloadResume, `cannot start at byte ${start}: the file has ${size} bytes`);
}

import { Code, type Connection, type Dialogue, type Transfer } from '../../../include-types/index.js';
import { checkWhole, resumeOf } from '../../body/whole.js';
import { receiveBody } from '../../dialogue/bytes.js';
import { checkFileVersion } from '../../dialogue/file-info.js';
import { checkNotResumed, offsetProblem, requestedRange } from '../../dialogue/range.js';
import { replyError } from '../../errors/transfer-error.js';
import { printable } from '../../wire/byte-text.js';
import { type FtpControl, isPreliminary, Status, type TransferType } from './control.js';
import { DataChannel } from './data-channel.js';
import { CrlfDecoder } from './line-endings.js';
import { sizeOfExisting } from './metadata.js';
import { parseAnnouncedSize } from './replies.js';

export function* list(control: FtpControl, verb: string, directory: string | undefined): Dialogue {
  checkNotResumed(control.transfer, 'a listing');
  const channel = yield* DataChannel.prepare(control, verb, 'A');
  const reply = yield* control.command(verb, directory);
  // 450 is how several servers say that a directory is empty.
  if (reply.code === Status.FileBusy) return channel.cancel();
  if (!isPreliminary(reply)) throw control.refusal(Code.FtpCouldNotRetrieveFile, 'the listing was refused', reply);

  const data = yield* channel.open();
  yield* channel.withServerReason(receive(control.transfer, data, 'A'), Code.PartialFile);
  data.close();
  yield* channel.confirm();
}

export function* download(control: FtpControl, file: string, type: TransferType, time: Date | undefined): Dialogue {
  const { transfer } = control;
  // Line endings are CRLF on the server and LF here, so the size of a partial download is no offset there.
  if (type === 'A') checkNotResumed(transfer, 'a download in ASCII mode');
  const fromEnd = requestedRange(transfer).offset < 0;
  const channel = yield* DataChannel.prepare(control, `RETR ${file}`, type);

  // Servers count the size of a text in different ways.
  const sizeIsExact = type === 'I' && !transfer.options.ignoreContentLength;
  const size = sizeIsExact || fromEnd ? yield* sizeOfExisting(control, file) : undefined;
  checkFileVersion(transfer, size, time);
  const wanted = requestedRange(transfer);
  const problem = offsetProblem(wanted.offset, size);
  if (problem) throw control.refusal(Code.BadDownloadResume, problem);
  const offset = wanted.offset < 0 ? size! + wanted.offset : wanted.offset;
  if (offset > 0 && offset === size) return channel.cancel();
  let due = sizeIsExact && size !== undefined ? Math.min(size - offset, wanted.limit) : undefined;
  checkLimit(control, due);
  const resume = resumeOf(transfer);
  // Without a size, only fetching its last byte again tells a complete download from one that is too long.
  const overlap = size === undefined && resume?.thorough && resume.position > 0 ? 1 : 0;
  if (offset > 0) yield* restartAt(control, offset - overlap);

  const reply = yield* control.command('RETR', file);
  if (!isPreliminary(reply)) {
    const code = reply.code === Status.FileUnavailable ? Code.RemoteFileNotFound : Code.FtpCouldNotRetrieveFile;
    throw control.refusal(code, `cannot fetch "${printable(file)}"`, reply);
  }
  // After REST, some servers announce the whole size and some the rest.
  if (sizeIsExact && offset === 0 && wanted.limit === Infinity) due ??= parseAnnouncedSize(reply.text);
  const limit = wanted.limit === Infinity ? Infinity : (due ?? wanted.limit);

  const data = yield* channel.open();
  transfer.beginBody(due);
  const received = yield* channel.withServerReason(receive(transfer, data, type, limit, overlap), Code.PartialFile);
  data.close();
  if (received === limit) return yield* channel.abort();
  yield* channel.confirm();
  if (received < overlap) throw control.refusal(Code.BadDownloadResume, `the offset ${offset} is outside the file`);
  checkWhole(received, due);
  if (offset > 0 && due !== undefined && received > due) yield* checkHasGrown(control, file, offset + received);
}

/** More bytes came than SIZE left room for. Either the file has grown, or the server ignored REST. */
function* checkHasGrown(control: FtpControl, file: string, reached: number): Dialogue {
  const size = yield* sizeOfExisting(control, file);
  if (size !== undefined && size >= reached) return;
  throw control.refusal(Code.BadDownloadResume, 'the server agreed to REST, but sent more than the rest of the file');
}

/** Gives the count of bytes that came, of which the first `skipped` are not passed on. With no `limit`, all are read. */
function* receive(
  transfer: Transfer,
  data: Connection,
  type: TransferType,
  limit = Infinity,
  skipped = 0,
): Dialogue<number> {
  const text = type === 'A' ? new CrlfDecoder() : undefined;
  let received = 0;
  while (received < limit) {
    const bytes = yield* receiveBody(transfer, data);
    if (bytes === null) break;
    const taken = bytes.length > limit - received ? bytes.subarray(0, limit - received) : bytes;
    const piece = received < skipped ? taken.subarray(skipped - received) : taken;
    received += taken.length;
    transfer.write(text ? text.convert(piece) : piece);
  }
  if (text) transfer.write(text.end());
  return received;
}

function checkLimit(control: FtpControl, due: number | undefined): void {
  const { maxBodyBytes = Infinity } = control.transfer.options;
  if (due === undefined || due <= maxBodyBytes) return;
  const message = `the download has ${due} bytes, which is over the limit of ${maxBodyBytes} (maxBodyBytes)`;
  throw control.refusal(Code.FileSizeExceeded, message);
}

function* restartAt(control: FtpControl, offset: number): Dialogue {
  const reply = yield* control.command('REST', String(offset));
  if (reply.code === Status.Pending) return;
  throw replyError(Code.FtpCouldNotUseRest, 'the server cannot start at an offset', reply);
}

import { Code, type Connection, type Dialogue, type Transfer } from '../../../include-types/index.js';
import { wantedSpan } from '../../body/wanted.js';
import { printable } from '../../wire/lines.js';
import { failure, type FtpControl, isPreliminary, Status } from './control.js';
import { DataChannel } from './data-channel.js';
import { sizeOfExisting } from './file-facts.js';
import { FromNetworkText } from './line-endings.js';
import { parseAnnouncedSize } from './replies.js';

export function* list(control: FtpControl, verb: string, directory: string | undefined): Dialogue {
  const channel = yield* DataChannel.arrange(control, verb);
  yield* control.setType('A');
  yield* control.quote(control.options.commands?.beforeTransfer);
  const reply = yield* control.command(verb, directory);
  // It is how several servers say that a directory is empty.
  if (reply.code === Status.FileBusy) return channel.cancel();
  if (!isPreliminary(reply)) throw control.refusal(Code.FtpCouldNotRetrieveFile, 'the listing was refused', reply);

  const data = yield* channel.open();
  yield* channel.explained(receive(control.transfer, data, true, Infinity), Code.PartialFile);
  data.close();
  yield* channel.confirm();
}

export function* download(control: FtpControl, file: string, ascii: boolean): Dialogue {
  const { transfer } = control;
  const wanted = wantedSpan(transfer);
  const channel = yield* DataChannel.arrange(control, `RETR ${file}`);
  yield* control.setType(ascii ? 'A' : 'I');
  yield* control.quote(control.options.commands?.beforeTransfer);

  // Servers count the size of a text in different ways.
  const sizeHolds = !ascii && !transfer.options.ignoreContentLength;
  const size = sizeHolds || wanted.offset < 0 ? yield* sizeOfExisting(control, file) : undefined;
  const offset = startOf(control, wanted.offset, size);
  if (offset > 0 && offset === size) return channel.cancel();
  let due = sizeHolds && size !== undefined ? Math.min(size - offset, wanted.limit) : undefined;
  checkLimit(control, due);
  if (offset > 0) yield* restartAt(control, offset);

  const reply = yield* control.command('RETR', file);
  if (!isPreliminary(reply)) {
    const code = reply.code === Status.FileUnavailable ? Code.RemoteFileNotFound : Code.FtpCouldNotRetrieveFile;
    throw control.refusal(code, `cannot fetch "${printable(file)}"`, reply);
  }
  // After REST, some servers announce the whole size and some the rest.
  if (sizeHolds && offset === 0 && wanted.limit === Infinity) due ??= parseAnnouncedSize(reply.text);
  yield* receiveFile(control, channel, ascii, due, wanted.limit === Infinity ? Infinity : (due ?? wanted.limit));
}

/** Fewer bytes than are `due` is a cut download. At `limit` we stop the server; with none, it is read to its end. */
function* receiveFile(
  { transfer }: FtpControl,
  channel: DataChannel,
  ascii: boolean,
  due: number | undefined,
  limit: number,
): Dialogue {
  const data = yield* channel.open();
  transfer.beginBody(due);
  const received = yield* channel.explained(receive(transfer, data, ascii, limit), Code.PartialFile);
  data.close();
  if (received === limit) return yield* channel.abort();
  yield* channel.confirm();
  if (due !== undefined && received < due) {
    throw failure(Code.PartialFile, `the download ended after ${received} of ${due} bytes`);
  }
}

/** Gives the count of bytes that came. */
function* receive(transfer: Transfer, data: Connection, ascii: boolean, limit: number): Dialogue<number> {
  const text = ascii ? new FromNetworkText() : undefined;
  let received = 0;
  while (received < limit) {
    const bytes = transfer.wantsBody() ? data.receive() : undefined;
    if (bytes === null) break;
    if (bytes === undefined) yield;
    else {
      const piece = bytes.length > limit - received ? bytes.subarray(0, limit - received) : bytes;
      received += piece.length;
      transfer.write(text ? text.convert(piece) : piece);
    }
  }
  if (text) transfer.write(text.end());
  return received;
}

function startOf(control: FtpControl, offset: number, size: number | undefined): number {
  if (size === undefined) {
    if (offset >= 0) return offset;
    throw control.refusal(
      Code.BadDownloadResume,
      'the server does not tell the size, which a range from the end needs',
    );
  }
  if (Math.abs(offset) > size) {
    throw control.refusal(Code.BadDownloadResume, `the offset ${offset} is outside the file, which has ${size} bytes`);
  }
  return offset < 0 ? size + offset : offset;
}

function checkLimit(control: FtpControl, due: number | undefined): void {
  const { maxBodyBytes = Infinity } = control.transfer.options;
  if (due === undefined || due <= maxBodyBytes) return;
  const message = `the download has ${due} bytes, which is over the limit of ${maxBodyBytes} (maxBodyBytes)`;
  throw control.refusal(Code.FileSizeExceeded, message);
}

function* restartAt(control: FtpControl, offset: number): Dialogue {
  const reply = yield* control.command('REST', String(offset));
  if (reply.code !== Status.Pending)
    throw failure(Code.FtpCouldNotUseRest, 'the server cannot start at an offset', reply);
}

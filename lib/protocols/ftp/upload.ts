import { Code, type Connection, type Dialogue, type Transfer } from '../../../include-types/index.js';
import { crlf } from '../../body/reader/crlf.js';
import { sendUpload } from '../../dialogue/upload.js';
import { printable } from '../../wire/byte-text.js';
import { type FtpControl, isPreliminary, type TransferType } from './control.js';
import { DataChannel } from './data-channel.js';
import { sizeIn } from './metadata.js';

export function* upload(control: FtpControl, file: string, type: TransferType): Dialogue {
  const { transfer, options } = control;
  const channel = yield* DataChannel.prepare(control, `STOR ${file}`, type);

  const { resumeFrom = 0 } = transfer;
  const offset = resumeFrom === 'auto' ? (sizeIn(yield* control.command('SIZE', file)) ?? 0) : resumeFrom;
  if (offset > 0) {
    if (offset >= (transfer.upload!.size ?? Infinity)) return channel.cancel();
    transfer.upload!.seek(offset);
  }
  const reply = yield* control.command(offset > 0 || options.append ? 'APPE' : 'STOR', file);
  if (!isPreliminary(reply)) throw control.refusal(Code.UploadFailed, `cannot store "${printable(file)}"`, reply);

  const data = yield* channel.open();
  yield* channel.withServerReason(send(transfer, data, type), Code.UploadFailed);
  // Closing a socket with bytes unread, such as TLS session tickets, resets it, and the server could lose the tail.
  yield* channel.confirm();
  data.close();
}

function* send(transfer: Transfer, data: Connection, type: TransferType): Dialogue {
  yield* sendUpload(transfer, data, type === 'A' ? crlf.start() : undefined);
  yield* data.finishSending();
}

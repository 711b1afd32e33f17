import { Code, type Dialogue, type Transfer } from '../../../include-types/index.js';
import { resumeOf } from '../../body/whole.js';
import type { Reply } from '../../dialogue/control.js';
import { printable } from '../../wire/byte-text.js';
import { formatHttpDate } from '../../wire/date.js';
import { headersOf } from '../../wire/http/headers.js';
import { type FtpControl, Status, type TransferType } from './control.js';
import { parseModificationTime, parseSize } from './replies.js';

/** Asks when the file was changed, if anything needs to know. */
export function* modificationTime(control: FtpControl, file: string | undefined): Dialogue<Date | undefined> {
  const { transfer } = control;
  const { fileTime, noBody, timeCondition } = transfer.options;
  if (file === undefined || !(fileTime || noBody || timeCondition || resumeOf(transfer)?.thorough)) return undefined;
  const reply = yield* control.command('MDTM', file);
  const time = reply.code === Status.FileStatus ? parseModificationTime(reply.text) : undefined;
  if (time && noBody) addHeader(transfer, 'Last-Modified', formatHttpDate(time));
  return time;
}

/** For `noBody`: reports the file in the headers that an HTTP HEAD would give. */
export function* describeFile(control: FtpControl, file: string, type: TransferType): Dialogue {
  yield* control.setType(type);
  const size = yield* sizeOfExisting(control, file);
  if (size !== undefined) addHeader(control.transfer, 'Content-Length', String(size));
  const reply = yield* control.command('REST', '0');
  if (reply.code === Status.Pending) addHeader(control.transfer, 'Accept-ranges', 'bytes');
}

/** `undefined` if the server does not tell. */
export function* sizeOfExisting(control: FtpControl, file: string): Dialogue<number | undefined> {
  const reply = yield* control.command('SIZE', file);
  // In ASCII mode, 550 is also how servers decline to count.
  if (reply.code === Status.FileUnavailable && control.session.type === 'I') {
    throw control.refusal(Code.RemoteFileNotFound, `there is no file "${printable(file)}"`, reply);
  }
  return sizeIn(reply);
}

export function sizeIn(reply: Reply): number | undefined {
  return reply.code === Status.FileStatus ? parseSize(reply.text) : undefined;
}

function addHeader(transfer: Transfer, name: string, value: string): void {
  transfer.headers = headersOf([...transfer.headers, [name, value]]);
  transfer.header?.(`${name}: ${value}\r\n`, 'header');
}

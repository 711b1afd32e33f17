import { Code, type Connection, type Dialogue, type Transfer } from '../../../include-types/index.js';
import { meetsTimeCondition } from '../../dialogue/file-info.js';
import { customMethod, isUpload } from '../../dialogue/request.js';
import { TransferError } from '../../errors/transfer-error.js';
import { utf8Bytes } from '../../wire/byte-text.js';
import { FtpControl, type FtpSession, Status } from './control.js';
import { changeDirectory, mustReturnToEntry, returnToEntry } from './directories.js';
import { download, list } from './download.js';
import { describeFile, modificationTime } from './metadata.js';
import { type FtpLocation, parseLocation } from './location.js';
import { upload } from './upload.js';

export function* perform(transfer: Transfer, connection: Connection<FtpSession>): Dialogue {
  const control = new FtpControl(transfer, connection);
  // Our first command changes nothing on the server, but one from `afterLogin` may.
  transfer.safeToRetry = !control.options.commands?.afterLogin?.length;
  try {
    yield* request(control);
  } catch (error) {
    const closedWhileIdle = connection.reused && !control.answered && transfer.status === Status.Closing;
    if (!closedWhileIdle || !transfer.safeToRetry || !(error instanceof TransferError)) throw error;
    transfer.retry(error);
  }
}

function* request(control: FtpControl): Dialogue {
  const { transfer, connection, session, options } = control;
  const location = parseLocation(transfer.target.path, options.directoryMethod);
  if (isUpload(transfer) && location.file === undefined) {
    throw new TransferError(Code.UrlMalformed, 'the URL of an upload must end in a file name');
  }
  if (session.movedByQuote) session.directory = undefined;
  session.movedByQuote = false;
  const { entryPath } = session;
  if (entryPath !== undefined) transfer.note({ entryPath: Buffer.from(entryPath, 'latin1').toString() });

  if (mustReturnToEntry(control, location)) {
    // The entry path is unknown, so only a new connection can get back there.
    if (entryPath === undefined) return transfer.repeat();
    yield* returnToEntry(control, entryPath);
  }
  yield* control.quote(options.commands?.afterLogin);
  yield* changeDirectory(control, location);
  const time = yield* modificationTime(control, location.file);
  // A file whose time is unknown meets every condition.
  if (!time || meetsTimeCondition(transfer, time)) yield* transferData(control, location, time);
  yield* control.quote(options.commands?.afterTransfer, { keepConnection: true });
  connection.reusable = control.pendingReplies === 0;
}

function* transferData(control: FtpControl, { file, listed, typeCode }: FtpLocation, time: Date | undefined): Dialogue {
  const { transfer, options } = control;
  const ascii = typeCode === undefined || typeCode === 'd' ? options.ascii === true : typeCode === 'a';
  const type = ascii ? 'A' : 'I';
  const namesOnly = typeCode === 'd' || transfer.options.listOnly === true;
  if (transfer.options.noBody) {
    if (file !== undefined) yield* describeFile(control, file, type);
    yield* control.quote(options.commands?.beforeTransfer);
  } else if (file !== undefined && isUpload(transfer)) yield* upload(control, file, type);
  else if (file !== undefined && !namesOnly) yield* download(control, file, type, time);
  else yield* list(control, utf8Bytes(customMethod(transfer) ?? (namesOnly ? 'NLST' : 'LIST')), listed);
}

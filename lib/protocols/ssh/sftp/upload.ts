import type { Dialogue, Transfer } from '../../../../include-types/index.js';
import { checkUploadOffset } from '../../../dialogue/upload.js';
import { FILE_PERMISSIONS } from '../path.js';
import type { SftpSession } from './session.js';
import { makeDirectory } from './commands.js';
import { ResponseType, attributeFields, OpenFlag, RequestType, Status } from './packets.js';

export function* upload(transfer: Transfer, sftp: SftpSession, path: string): Dialogue {
  const { resumeFrom = 0, options } = transfer;
  const append = options.ssh?.append === true;
  const stored = append || resumeFrom !== 0 ? yield* remoteSize(transfer, sftp, path) : 0;
  const skipped = resumeFrom === 'auto' ? stored : resumeFrom;
  if (!append) checkUploadOffset(skipped, stored, 'server');
  if (skipped > 0) {
    const { size = Infinity } = transfer.upload!;
    if (skipped === size) return;
    checkUploadOffset(skipped, size, 'body');
    transfer.upload!.seek(skipped);
  }

  const mode = append ? OpenFlag.Append : skipped === 0 ? OpenFlag.Truncate : 0;
  const handle = yield* create(transfer, sftp, path, OpenFlag.Write | OpenFlag.Create | mode);
  const writes: number[] = [];
  // Some servers go by the offset even when they were asked to append.
  let offset = append ? stored : skipped;
  for (let piece; (piece = yield* sftp.channel.readUpload(transfer, sftp.pieceBytes)); offset += piece.length) {
    writes.push(sftp.request(RequestType.Write, handle, BigInt(offset), piece));
    if (writes.length >= sftp.piecesAhead) yield* confirm(writes.shift()!);
  }
  for (const id of writes) yield* confirm(id);
  // A full disk may show only now.
  (yield* sftp.close(transfer, handle)).expect(ResponseType.Status, 'finish writing', path);

  function* confirm(id: number): Dialogue {
    (yield* sftp.response(transfer, id)).expect(ResponseType.Status, 'write to', path);
  }
}

function* remoteSize(transfer: Transfer, sftp: SftpSession, path: string): Dialogue<number> {
  const response = yield* sftp.ask(transfer, RequestType.Stat, path);
  return response.missing
    ? 0
    : (response.expect(ResponseType.Attributes, 'find the size of', path).attributes().size ?? 0);
}

/** Gives the handle. */
function* create(transfer: Transfer, sftp: SftpSession, path: string, flags: number): Dialogue<string> {
  const { permissions = FILE_PERMISSIONS, createDirectories } = transfer.options.ssh ?? {};
  const fields = [path, flags, ...attributeFields({ permissions })];
  let response = yield* sftp.ask(transfer, RequestType.Open, ...fields);
  if (createDirectories && (response.missing || response.status === Status.Failure)) {
    for (let end = path.indexOf('/', 1); end > 0; end = path.indexOf('/', end + 1)) {
      yield* ensureDirectory(transfer, sftp, path.slice(0, end));
    }
    response = yield* sftp.ask(transfer, RequestType.Open, ...fields);
  }
  return sftp.handleIn(response, path);
}

/** Servers have no one status for "it is there already", so they are asked. */
function* ensureDirectory(transfer: Transfer, sftp: SftpSession, path: string): Dialogue {
  const made = yield* makeDirectory(transfer, sftp, path);
  if (made.ok || !(yield* sftp.ask(transfer, RequestType.Stat, path)).missing) return;
  made.expect(ResponseType.Status, 'make the directory', path);
}

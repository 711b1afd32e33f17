import type { Dialogue, Transfer } from '../../../../include-types/index.js';
import { checkUploadOffset } from '../../../dialogue/upload.js';
import { FILE_PERMISSIONS } from '../remote-file.js';
import type { Sftp } from './client.js';
import { makeDirectory } from './commands.js';
import { Answer, attributeFields, OpenFlag, Request, Status } from './packets.js';

export function* upload(transfer: Transfer, sftp: Sftp, path: string): Dialogue {
  const { resumeFrom = 0, options } = transfer;
  const append = options.ssh?.append === true;
  const stored = append || resumeFrom !== 0 ? yield* sizeSoFar(transfer, sftp, path) : 0;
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
    writes.push(sftp.request(Request.Write, handle, BigInt(offset), piece));
    if (writes.length >= sftp.piecesAhead) yield* confirm(writes.shift()!);
  }
  for (const id of writes) yield* confirm(id);
  // A full disk may show only now.
  (yield* sftp.close(transfer, handle)).expect(Answer.Status, 'finish writing', path);

  function* confirm(id: number): Dialogue {
    (yield* sftp.reply(transfer, id)).expect(Answer.Status, 'write to', path);
  }
}

function* sizeSoFar(transfer: Transfer, sftp: Sftp, path: string): Dialogue<number> {
  const reply = yield* sftp.ask(transfer, Request.Stat, path);
  return reply.missing ? 0 : (reply.expect(Answer.Attributes, 'find the size of', path).attributes().size ?? 0);
}

/** Gives the handle. */
function* create(transfer: Transfer, sftp: Sftp, path: string, flags: number): Dialogue<string> {
  const { permissions = FILE_PERMISSIONS, createDirectories } = transfer.options.ssh ?? {};
  const fields = [path, flags, ...attributeFields({ permissions })];
  let reply = yield* sftp.ask(transfer, Request.Open, ...fields);
  if (createDirectories && (reply.missing || reply.status === Status.Failure)) {
    for (let end = path.indexOf('/', 1); end > 0; end = path.indexOf('/', end + 1)) {
      yield* ensureDirectory(transfer, sftp, path.slice(0, end));
    }
    reply = yield* sftp.ask(transfer, Request.Open, ...fields);
  }
  return sftp.handleIn(reply, path);
}

/** Servers have no one status for "it is there already", so they are asked. */
function* ensureDirectory(transfer: Transfer, sftp: Sftp, path: string): Dialogue {
  const made = yield* makeDirectory(transfer, sftp, path);
  if (made.ok || !(yield* sftp.ask(transfer, Request.Stat, path)).missing) return;
  made.expect(Answer.Status, 'make the directory', path);
}

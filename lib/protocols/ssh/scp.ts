// SCP has no RFC. The server runs `scp -f` to send a file or `scp -t` to take one, and each step is acknowledged.
import { Code, type Connection, type Dialogue, type Transfer } from '../../../include-types/index.js';
import { reportFileInfo } from '../../dialogue/file-info.js';
import { isUpload } from '../../dialogue/request.js';
import { sizeChanged } from '../../dialogue/upload.js';
import { TransferError } from '../../errors/transfer-error.js';
import { printable } from '../../wire/byte-text.js';
import { SshChannel } from './channel.js';
import { FILE_PERMISSIONS, pathOf } from './path.js';
import type { SshSession } from './session.js';

const OK = Buffer.of(0);
const LF = 0x0a;
const MAX_LINE_BYTES = 8192;
const PIECE_BYTES = 128 * 1024;

/** Refuses the options that SCP lacks, since ignoring them would give a wrong result. */
export function checkScpRequest(transfer: Transfer): void {
  const { range, ssh: { append, createDirectories, commands } = {} } = transfer.options;
  const resumes = transfer.resumeFrom === 'auto' ? isUpload(transfer) : transfer.resumeFrom;
  const asked = {
    range,
    resumeFrom: resumes,
    'ssh.append': append,
    'ssh.createDirectories': createDirectories,
    'ssh.commands': commands,
  };
  const [lacking] = Object.entries(asked).find(([, value]) => value) ?? [];
  if (lacking) throw new TransferError(Code.NotBuiltIn, `SCP has no way to do ${lacking}: use SFTP`);
  if (isUpload(transfer) && transfer.upload!.size === undefined) {
    throw new TransferError(Code.UploadFailed, 'SCP must know the size of an upload ahead: use SFTP');
  }
  pathOf(transfer, '.');
}

export function* performScp(transfer: Transfer, connection: Connection<SshSession>): Dialogue {
  const { session } = connection;
  const uploads = isUpload(transfer);
  // Every path starts with a slash or a dot, so none passes for a flag.
  const path = pathOf(transfer, '.');
  // `ssh2` takes bytes too, though its types do not say so.
  const command = Buffer.from(`scp ${uploads ? '-t' : '-pf'} ${quoteForShell(path)}`, 'latin1') as unknown as string;
  transfer.safeToRetry = true;
  const channel = yield* SshChannel.open(transfer, session, 'scp', (done) => session.client.exec(command, done));
  yield* uploads ? send(transfer, channel, path) : receive(transfer, channel);
  yield* channel.close(transfer);
  connection.reusable = true;
}

/** Inside single quotes, csh still reads `!` and fish a backslash, so those go outside, as the quote itself does. */
function quoteForShell(text: string): string {
  return `'${text.replace(/['!\\]/g, "'\\$&'")}'`;
}

function* receive(transfer: Transfer, channel: SshChannel): Dialogue {
  channel.send(OK);
  // A server that has no scp closes the channel in silence, which must not be reported as a missing file.
  yield* channel.fill(transfer, 1);
  let line = yield* nextMessage(transfer, channel, Code.RemoteFileNotFound);
  const modified = /^T(\d{1,11}) /.exec(line)?.[1];
  if (modified) {
    channel.send(OK);
    line = yield* nextMessage(transfer, channel, Code.RemoteFileNotFound);
  }
  const size = Number(/^C[0-7]+ (\d{1,15}) /.exec(line)?.[1]);
  if (Number.isNaN(size)) throw unexpected(line);
  if (!reportFileInfo(transfer, size, modified ? Number(modified) : undefined)) return;

  transfer.beginBody(size);
  channel.send(OK);
  for (let left = size; left > 0;) {
    while (!transfer.wantsBody()) yield;
    yield* channel.fill(transfer, 1, Code.PartialFile);
    const piece = channel.bytes.shift(left)!;
    left -= piece.length;
    transfer.write(piece);
  }
  // A server that could not read the file sends filler to make up the size, and says so only here.
  yield* acknowledgement(transfer, channel, Code.PartialFile);
  channel.send(OK);
}

function* send(transfer: Transfer, channel: SshChannel, path: string): Dialogue {
  const size = transfer.upload!.size!;
  const permissions = (transfer.options.ssh?.permissions ?? FILE_PERMISSIONS).toString(8).padStart(4, '0');
  yield* acknowledgement(transfer, channel, Code.UploadFailed);
  channel.send(Buffer.from(`C${permissions} ${size} ${path.slice(path.lastIndexOf('/') + 1)}\n`, 'latin1'));
  yield* acknowledgement(transfer, channel, Code.UploadFailed);

  let left = size;
  for (let piece; (piece = yield* channel.readUpload(transfer, PIECE_BYTES));) {
    // The server would read bytes past the size as commands.
    if ((left -= piece.length) < 0) break;
    channel.send(piece);
  }
  if (left !== 0) throw sizeChanged(size);
  channel.send(OK);
  yield* acknowledgement(transfer, channel, Code.UploadFailed);
}

function* acknowledgement(transfer: Transfer, channel: SshChannel, code: Code): Dialogue {
  const message = yield* nextMessage(transfer, channel, code);
  if (message !== '\0') throw unexpected(message);
}

/** A zero byte, or a line. One that starts with the byte 1 or 2 is an error message, and fails with `code`. */
function* nextMessage(transfer: Transfer, channel: SshChannel, code: Code): Dialogue<string> {
  let line = '';
  while (line !== '\0') {
    yield* channel.fill(transfer, 1, code);
    const [byte] = channel.bytes.take(1);
    if (byte === LF) break;
    line += String.fromCharCode(byte);
    if (line.length > MAX_LINE_BYTES) throw unexpected(line);
  }
  if (/^[\x01\x02]/.test(line)) throw new TransferError(code, printable(line));
  return line;
}

function unexpected(line: string): TransferError {
  return new TransferError(
    Code.Ssh,
    `the server does not speak SCP, or a login script writes over it: ${printable(line)}`,
  );
}

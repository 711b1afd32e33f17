import { Code, type Dialogue, type Transfer } from '../../../../include-types/index.js';
import { checkWhole } from '../../../body/whole.js';
import { reportFileInfo } from '../../../dialogue/file-info.js';
import { requestedRange, resolveRange } from '../../../dialogue/range.js';
import { copyWithReadAhead, type PipelinedFile } from '../../../dialogue/read-ahead.js';
import { TransferError } from '../../../errors/transfer-error.js';
import { printable } from '../../../wire/byte-text.js';
import type { SftpSession } from './session.js';
import {
  ResponseType,
  attributeFields,
  FileType,
  isOfType,
  malformed,
  OpenFlag,
  RequestType,
  Status,
} from './packets.js';

/** A server that gives less than it is asked for is then asked for less, down to this. */
const MIN_PIECE_BYTES = 4096;

export function* download(transfer: Transfer, sftp: SftpSession, path: string): Dialogue {
  const opened = yield* sftp.ask(transfer, RequestType.Open, path, OpenFlag.Read, ...attributeFields({}));
  const handle = sftp.handleIn(opened, path);
  const described = yield* sftp.ask(transfer, RequestType.StatHandle, handle);
  const attributes = described.optional(ResponseType.Attributes)?.attributes() ?? {};
  if (isOfType(attributes, FileType.Directory)) {
    throw new TransferError(Code.Ssh, `"${printable(path)}" is a directory: end the URL with a slash to list it`);
  }
  const { size, times } = attributes;
  if (reportFileInfo(transfer, size, times?.modified)) {
    // The files of /proc have content and a size of 0, which tells nothing of where they end.
    const endUnknown = size === 0 && requestedRange(transfer).offset < 0 && (yield* hasByteAt(0));
    const [start, end] = resolveRange(transfer, endUnknown ? undefined : size);
    const due = size ? end - start : undefined;
    transfer.beginBody(due);
    const received = (yield* copyWithReadAhead(transfer, pipelined(transfer, sftp, handle, path), start, end)) - start;
    yield* sftp.drain(transfer);
    checkWhole(received, due);
    // Without a size, only reading its last byte again tells a complete download from one that is too long.
    if (size === undefined && received === 0 && start > 0 && !(yield* hasByteAt(start - 1))) {
      throw new TransferError(Code.BadDownloadResume, `the offset ${start} is outside the file`);
    }
  }
  yield* sftp.close(transfer, handle);

  function* hasByteAt(offset: number): Dialogue<boolean> {
    const response = yield* sftp.ask(transfer, RequestType.Read, handle, BigInt(offset), 1);
    return Boolean(response.optional(ResponseType.Data)?.bytes().length);
  }
}

function pipelined(transfer: Transfer, sftp: SftpSession, handle: string, path: string): PipelinedFile {
  const file = {
    readBytes: sftp.pieceBytes,
    hasRoom: (pending: number) => pending < sftp.piecesAhead,
    startRead: (offset: number, size: number) =>
      finishRead(sftp.request(RequestType.Read, handle, BigInt(offset), size), size),
  };
  function* finishRead(id: number, size: number): Dialogue<Buffer> {
    const response = yield* sftp.response(transfer, id);
    if (response.status === Status.EndOfFile) return Buffer.alloc(0);
    const piece = response.expect(ResponseType.Data, 'read', path).bytes();
    if (piece.length > size) throw malformed('more data than was asked for');
    if (piece.length < size) file.readBytes = Math.min(file.readBytes, Math.max(piece.length, MIN_PIECE_BYTES));
    return piece;
  }
  return file;
}

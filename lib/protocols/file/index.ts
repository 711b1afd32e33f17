import { Code, type Dialogue, type Protocol, type Transfer } from '../../../include-types/index.js';
import { isUpload } from '../../dialogue/request.js';
import { TransferError } from '../../errors/transfer-error.js';
import { percentDecodeExactly } from '../../url/percent.js';
import { download } from './download.js';
import { upload } from './upload.js';

function* perform(transfer: Transfer): Dialogue {
  const path = localPath(transfer.target.path);
  yield* isUpload(transfer) ? upload(transfer, path) : download(transfer, path);
}

/** RFC 8089. */
function localPath(urlPath: string): string {
  const path = percentDecodeExactly(urlPath);
  if (path.includes('\0')) throw new TransferError(Code.UrlMalformed, 'the path contains a NUL');
  return process.platform === 'win32' ? path.replace(/^\/(?=[a-z]:)/i, '') : path;
}

export const fileProtocols: readonly Protocol[] = [{ scheme: 'file', defaultPort: 0, connectionless: true, perform }];

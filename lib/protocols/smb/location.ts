import { Code, type Target } from '../../../include-types/index.js';
import { decodeUrlPart } from '../../dialogue/request.js';
import { TransferError } from '../../errors/transfer-error.js';
import { percentDecodeText } from '../../url/percent.js';

/** A message has 16 bits for the size of a name in UTF-16, and the share's name goes with the host's. */
const MAX_PATH_BYTES = 32_000;

interface SmbLocation {
  readonly share: string;
  /** Within the share, with backslashes. */
  readonly path: string;
}

/** Splits `/share/directory/file`. As in libcurl, a backslash serves as a slash. */
export function locationOf({ path: written }: Target): SmbLocation {
  if (decodeUrlPart(written, 'the path').length > MAX_PATH_BYTES) {
    throw new TransferError(Code.UrlMalformed, `the path is over ${MAX_PATH_BYTES} bytes`);
  }
  const decoded = percentDecodeText(written);
  const [share, ...names] = decoded.split(/[/\\]/).filter(Boolean);
  if (names.length === 0 || /[/\\]$/.test(decoded)) {
    throw new TransferError(Code.UrlMalformed, 'an SMB URL must name a share and a file, as in smb://host/share/file');
  }
  return { share, path: names.join('\\') };
}

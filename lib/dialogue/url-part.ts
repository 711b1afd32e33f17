import { Code } from '../../include-types/index.js';
import { TransferError } from '../errors/transfer-error.js';
import { percentDecode } from '../url/percent.js';

/** Decodes a part of a URL that goes into a command, to bytes. It refuses control characters. */
export function decodeUrlPart(text: string, what: string): string {
  const bytes = percentDecode(text);
  if (/[\0-\x1f]/.test(bytes)) {
    throw new TransferError(Code.UrlMalformed, `${what} contains a control character, such as a CR or an LF`);
  }
  return bytes;
}

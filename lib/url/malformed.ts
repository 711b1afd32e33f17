import { Code } from '../../include-types/index.js';
import { TransferError } from '../errors/transfer-error.js';

/** The reason never quotes the whole URL, which may hold a password. */
export function malformed(reason: string): never {
  throw new TransferError(Code.UrlMalformed, `the URL is malformed: ${reason}`);
}

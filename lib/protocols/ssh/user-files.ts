import type { Code, Dialogue, Transfer } from '../../../include-types/index.js';
import { mayBeSecret, unreadableSecret } from '../../errors/secrets.js';
import { messageOf, TransferError } from '../../errors/transfer-error.js';
import { homeFolder } from '../../files/files.js';
import { readWholeFile } from '../../files/read-file.js';
import { decodeTextFile } from '../../files/text.js';

const MAX_FILE_BYTES = 64 * 1024 * 1024;

/** The path of a file in `~/.ssh`, if there is a home. */
export function inSshFolder({ platform }: Transfer, name: string): string | undefined {
  const home = homeFolder(platform);
  return home && `${home}/.ssh/${name}`;
}

/** The text of a file that is given by its path or as bytes. If it cannot be read, that is an error with `code`. */
export function* readText(transfer: Transfer, file: string | Uint8Array, what: string, code: Code): Dialogue<string> {
  if (typeof file !== 'string') return decodeTextFile(file);
  try {
    return decodeTextFile(yield* transfer.wait(readWholeFile(transfer, file, MAX_FILE_BYTES)));
  } catch (cause) {
    if (mayBeSecret(file)) throw unreadableSecret(cause, code, what);
    throw new TransferError(code, `cannot read ${what} "${file}": ${messageOf(cause)}`, { cause });
  }
}

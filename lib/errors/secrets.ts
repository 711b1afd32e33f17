// Keeps passwords and keys out of error messages, and out of errors that are printed.
import type { Code } from '../../include-types/index.js';
import { systemCode, TransferError } from './transfer-error.js';

/** The shortest key, 32 bytes, has 43 characters in Base64. */
const KEY_LENGTH = 43;
/** No encoding of a key ends in an extension, or starts as a path does and has no capitals. */
const PLAINLY_A_PATH = /^[^\n{]*\.\w{1,8}$|^[./~][a-z\d./_-]*$/;
/** As in curl's `file:passphrase`. The colon of a drive letter does not count. */
const WITH_PASSPHRASE = /^..+:/;

/** Whether text that was taken for the path of a key could be the key itself, or hold its passphrase. */
export function mayBeSecret(path: string): boolean {
  return WITH_PASSPHRASE.test(path) || (path.length >= KEY_LENGTH && !PLAINLY_A_PATH.test(path));
}

/** Whether the text of a netrc file has been given in place of its path. */
export function isNetrcText(path: string): boolean {
  return /\spassword\s/i.test(path);
}

/** It has no `cause`, since the system's error quotes the path. */
export function unreadableSecret(cause: unknown, code: Code, what: string): TransferError {
  const reason = `it was taken for a path (${systemCode(cause) ?? 'unusable'}), and is not shown as it may be a secret`;
  return new TransferError(code, `${what} cannot be read: ${reason}`);
}

/** Enough to recognise a header, a flag or a field that is badly written, without the value that may follow. */
export function nameOnly(text: string): string {
  const [name] = /^\s*[a-z_.-]{0,40}/i.exec(text)!;
  return name === text ? text : `${name}...`;
}

/** It keeps the length, so that a place in the URL can still be pointed at. */
export function withoutPassword(url: string): string {
  return url.replace(/^((?:[^:/]*:\/\/)?[^:/]*:)([^/]*)(?=@)/, (_, lead: string, password: string) => {
    return lead + '*'.repeat(password.length);
  });
}

/**
 * Sets `error.response` as a getter. Node prints an error with its properties, but calls no getter, and a response has
 * the URL with its password, cookies and content.
 */
export function attachResponse(error: TransferError, response: TransferError['response']): void {
  const set = (other: TransferError['response']): void => void (response = other);
  Object.defineProperty(error, 'response', { get: () => response, set, enumerable: true, configurable: true });
}

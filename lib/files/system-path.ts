import { bytesOf, hasEscapedBytes, unicodeOf } from '../wire/byte-text.js';

/** A path as `node:fs` is to be given it. Windows names its files in characters. */
export function systemPath(path: string): string | Buffer {
  if (!hasEscapedBytes(path)) return path;
  return process.platform === 'win32' ? unicodeOf(path) : bytesOf(path);
}

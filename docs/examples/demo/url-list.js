import { readFileSync } from 'node:fs';

/** The URLs in a file, one a line, whichever editor saved it. Empty lines and lines that start with # are skipped. */
export function readUrlList(path) {
  const bytes = readFileSync(path);
  let text;
  try {
    text = new TextDecoder(encodingOf(bytes), { fatal: true }).decode(bytes);
  } catch {
    text = '\0';
  }
  if (text.includes('\0')) throw new Error('it is not text in UTF-8 or UTF-16');
  const urls = text.split(/[\r\n]/).map((line) => line.trim());
  return urls.filter((url) => url !== '' && !url.startsWith('#'));
}

/** By the byte-order mark, or by the zero that UTF-16 puts beside an ASCII character. */
function encodingOf([first, second]) {
  if (first === 0xff || second === 0) return 'utf-16le';
  return first === 0xfe || first === 0 ? 'utf-16be' : 'utf-8';
}

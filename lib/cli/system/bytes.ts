import { bytesOf, textOf } from '../../wire/byte-text.js';

/** The library takes a URL as text, so a byte that is no part of a character goes as an escape. */
export function urlText(text: string): string {
  return text.replace(/[\udc80-\udcff]/gu, (byte) => `%${bytesOf(byte).toString('hex').toUpperCase()}`);
}

/** The library gives header text as latin1, a character for each byte. This undoes `utf8Bytes`. */
export function fromHeader(text: string): string {
  return textOf(Buffer.from(text, 'latin1'));
}

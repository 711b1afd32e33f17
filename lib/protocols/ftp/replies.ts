import type { Address } from '../../../include-types/index.js';
import { weird } from '../../errors/transfer-error.js';
import { printable } from '../../wire/byte-text.js';

/** The directory in a 257 reply, where a doubled quote stands for one (RFC 959, appendix II). */
export function parsePathname(text: string): string | undefined {
  const start = text.indexOf('"') + 1;
  if (start === 0) return undefined;
  let end = text.indexOf('"', start);
  while (end >= 0 && text[end + 1] === '"') end = text.indexOf('"', end + 2);
  const path = text.slice(start, end).replaceAll('""', '"');
  // It goes back to the server in a CWD.
  if (end < 0 || /[\0-\x1f\x7f]/.test(path)) {
    throw weird(`the reply to PWD names no usable directory: ${printable(text)}`);
  }
  return path || undefined;
}

/** The port in a 229 reply: `(|||port|)`, with any one character in place of the bars (RFC 2428). */
export function parseExtendedPassive(text: string): number | undefined {
  const port = Number(/\((\D)\1\1(\d{1,5})\1/.exec(text)?.[2]);
  return port > 0 && port <= 0xffff ? port : undefined;
}

/** The six numbers of a 227 reply, wherever they stand (RFC 1123, 4.1.2.6). */
export function parsePassive(text: string): Address | undefined {
  const numbers = /(?<!\d)\d{1,3}(?:, ?\d{1,3}){5}(?!\d)/.exec(text)?.[0].split(',').map(Number);
  if (!numbers || numbers.some((number) => number > 255)) return undefined;
  const port = numbers[4] * 256 + numbers[5];
  return port > 0 ? { ip: numbers.slice(0, 4).join('.'), port } : undefined;
}

/** The answer to SIZE. Some servers put words in front of it. */
export function parseSize(text: string): number | undefined {
  return toSize(/(?<![\d-])\d{1,16}$/.exec(text.trimEnd())?.[0]);
}

/** The size that many servers mention in a 150 reply, as `(1234 bytes)`. The file's name comes before it. */
export function parseAnnouncedSize(text: string): number | undefined {
  return toSize(/\((\d{1,16}) bytes/.exec(text.slice(text.lastIndexOf('(')))?.[1]);
}

function toSize(digits: string | undefined): number | undefined {
  return Number.isSafeInteger(Number(digits)) ? Number(digits) : undefined;
}

/** The answer to MDTM: `YYYYMMDDHHMMSS` in UTC, with perhaps a fraction, which is dropped (RFC 3659). */
export function parseModificationTime(text: string): Date | undefined {
  const parts = /^(\d{4})(\d\d)(\d\d)(\d\d)(\d\d)(\d\d)(?!\d)/.exec(text);
  if (!parts) return undefined;
  const [, year, month, day, hour, minute, second] = parts;
  const time = new Date(`${year}-${month}-${day}T${hour}:${minute}:${second === '60' ? '59' : second}Z`);
  return time.getUTCDate() === Number(day) ? time : undefined;
}

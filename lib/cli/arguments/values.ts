import { nameOnly } from '../../errors/secrets.js';
import { Code } from '../../index.js';
import { utf8Bytes } from '../../wire/byte-text.js';
import { splitOnce } from '../../wire/split.js';
import { Failure } from '../failure.js';
import type { Operation } from '../settings.js';
import { readLines } from '../system/files.js';

const SIZE_UNITS = 'bkmgtp';

export function nonEmpty(text: string): string {
  if (text === '') throw new Failure('the value is empty');
  return text;
}

export function wholeNumber(text: string, least = 0, most: number = Number.MAX_SAFE_INTEGER): number {
  if (!/^-?\d+$/.test(text)) throw new Failure(`"${text}" is not a whole number`);
  const value = Number(text);
  if (value < least) throw new Failure(`${text} is less than ${least}`);
  if (value > most) throw new Failure(`${text} is more than ${most}`);
  return value;
}

export function portNumber(text: string, least = 0): number {
  return wholeNumber(text, least, 65_535);
}

/** Seconds, which may have decimals, as milliseconds. */
export function milliseconds(text: string): number {
  const value = Math.round(Number(text) * 1000);
  if (/^(\d+\.?\d*|\.\d+)$/.test(text) && Number.isSafeInteger(value)) return value;
  throw new Failure(`"${text}" is not a number of seconds`);
}

/** A size such as `200`, `64K` or `1.5M`, in powers of 1024. */
export function byteCount(text: string): number {
  const [, digits, unit] = /^(\d+(?:\.\d+(?=[kmgtp]))?)([bkmgtp]?)$/i.exec(text) ?? [];
  if (digits === undefined) throw new Failure(`"${text}" is not a size such as 200, 64K or 1.5M`);
  const value = Math.floor(Number(digits) * 1024 ** SIZE_UNITS.indexOf(unit.toLowerCase()));
  if (value >= 2 ** 63) throw new Failure(`${text} is too large`);
  return value;
}

/** One of `choices`, in any case. */
export function choice<const Choice extends string>(text: string, choices: readonly Choice[]): Choice {
  const found = choices.find((each) => each.toLowerCase() === text.toLowerCase());
  if (found === undefined) throw new Failure(`"${text}" is not one of ${choices.join(', ')}`);
  return found;
}

/** `user:password`. Without a colon, the password is asked for later. */
export function credentials(text: string): { user: string; password: string | undefined } {
  const [user, password] = splitOnce(text, ':');
  return { user, password };
}

/** The header line that `text` is, or those of the file that `@file` names, where `#` starts a comment. */
export function headerLines(text: string, operation: Operation): string[] {
  const fromFile = text.startsWith('@');
  const lines = fromFile ? readLines(text.slice(1)).map((line) => line.replace(/(?<![ \t])[ \t]+$/, '')) : [text];
  const headers = lines.filter((line, at) => {
    if (fromFile && line.trimStart().startsWith('#')) return false;
    const location = fromFile ? `${text.slice(1)}:${at + 1}: ` : '';
    const name = /^[^:]+(?=:)|^[^:;]+(?=;$)/.exec(line)?.[0];
    if (name?.startsWith(' '))
      throw new Failure(`${location}the header name "${nameOnly(name)}" starts with a space`, Code.BadFunctionArgument);
    if (name !== undefined) return true;
    if (line.trim() !== '')
      operation.warn(`${location}"${nameOnly(line)}" is not sent: a header looks like "Name: value"`);
    return false;
  });
  return headers.map(utf8Bytes);
}

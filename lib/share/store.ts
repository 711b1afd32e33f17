import { parseDate } from '../wire/date.js';

/** State that can be kept in a file of curl's format. Times are milliseconds since 1970; text is in latin1 bytes. */
export interface Store {
  /** Takes in a line of a file, not empty and no comment. Returns whether it is in the format, even if expired. */
  readLine(line: string, now: number, skipSessionCookies: boolean): boolean;
  /** The lines of a file that holds all that has not expired. */
  lines(now: number): string[];
  clear(): void;
}

const LAST_STAMP = Date.UTC(9999, 11, 31, 23, 59, 59);

/** An expiry as the HSTS and Alt-Svc files have it: `20391001 04:47:41` in GMT, or `unlimited`. */
export function formatStamp(time: number): string {
  if (time === Infinity) return 'unlimited';
  return new Date(Math.min(time, LAST_STAMP)).toISOString().replaceAll('-', '').replace('T', ' ').slice(0, 17);
}

export function parseStamp(text: string): number | undefined {
  return text === 'unlimited' ? Infinity : parseDate(text)?.getTime();
}

/** The name without its first label. */
export function parentDomain(name: string): string | undefined {
  const dot = name.indexOf('.');
  return dot < 0 || dot === name.length - 1 ? undefined : name.slice(dot + 1);
}

import { fullYear, MONTHS, parseDateSince } from '../../wire/date.js';

const DELIMITERS = /[\t -/;-@[-`{-~]+/;
const FIRST_YEAR = 1601;
const FIRST_SHORT_YEAR = 1970;

/**
 * The time that an `Expires` attribute names. Servers also delete cookies with dates that only curl's rules take, such
 * as one with no time of day.
 */
export function parseCookieDate(text: string): number | undefined {
  return parseStandardDate(text) ?? parseDateSince(FIRST_SHORT_YEAR, text)?.getTime();
}

/** RFC 6265 section 5.1.1. The time is in GMT, whatever zone the text gives. */
function parseStandardDate(text: string): number | undefined {
  let time: number[] | undefined;
  let day: number | undefined;
  let month = -1;
  let year: number | undefined;
  for (const token of text.split(DELIMITERS)) {
    const clock = time ? null : /^(\d\d?):(\d\d?):(\d\d?)(?!\d)/.exec(token);
    const digits = /^\d*/.exec(token)![0];
    if (clock) time = clock.slice(1).map(Number);
    else if (day === undefined && digits.length >= 1 && digits.length <= 2) day = Number(digits);
    else if (year === undefined && digits.length >= 2 && digits.length <= 4) year = Number(digits);
    else if (month < 0) month = MONTHS.indexOf(token.slice(0, 3).toLowerCase());
  }
  if (!time || day === undefined || month < 0 || year === undefined) return undefined;
  year = fullYear(year, FIRST_SHORT_YEAR);
  const [hour, minute, second] = time;
  if (year < FIRST_YEAR || hour > 23 || minute > 59 || second > 59) return undefined;
  const date = new Date(Date.UTC(year, month, day, hour, minute, second));
  return date.getUTCDate() === day ? date.getTime() : undefined;
}

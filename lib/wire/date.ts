export const MONTHS: readonly string[] = 'jan feb mar apr may jun jul aug sep oct nov dec'.split(' ');
const WEEKDAY = /^(?:mon|tue|wed|thu|fri|sat|sun|(?:mon|tues|wednes|thurs|fri|satur|sun)day)$/;
const TOKEN = /([a-z]+)|(\d\d?):(\d\d?)(?::(\d\d?))?|([+-]?)(\d+)/g;
const FIRST_GREGORIAN_YEAR = 1583;
const MAX_TOKENS = 6;

/** Names of time zones, by their hours east of Greenwich. */
const ZONES: readonly (readonly [hours: number, names: string])[] = [
  [0, 'gmt ut utc wet z'],
  [1, 'bst cet met mewt fwt'],
  [2, 'cest mest mesz fst eet'],
  [7, 'wast'],
  [8, 'wadt cct'],
  [9, 'jst'],
  [10, 'east gst'],
  [11, 'eadt'],
  [12, 'nzt nzst idle'],
  [13, 'nzdt'],
  [-1, 'wat'],
  [-3, 'adt'],
  [-4, 'ast edt'],
  [-5, 'est cdt'],
  [-6, 'cst mdt'],
  [-7, 'mst pdt'],
  [-8, 'pst ydt'],
  [-9, 'yst hdt'],
  [-10, 'hst cat ahst'],
  [-11, 'nt'],
  [-12, 'idlw'],
];

/**
 * Reads a date as `curl_getdate` does: the three forms of HTTP, those of cookies and mail, and `YYYYMMDD`, with the
 * fields in any order. The time defaults to midnight and the zone to GMT.
 */
export function parseDate(text: string): Date | undefined {
  return parseDateSince(1971, text);
}

/** As `parseDate`, where a year of two digits is one of the hundred that start with `firstYear`. */
export function parseDateSince(firstYear: number, text: string): Date | undefined {
  let weekday, year, month, day, secondOfDay, minutesEast;
  let tokens = 0;
  for (const [, word, hour, minute, second = '0', sign, digits] of text.toLowerCase().matchAll(TOKEN)) {
    if (word) {
      if (!weekday && WEEKDAY.test(word)) weekday = word;
      else if (month === undefined && MONTHS.includes(word)) month = MONTHS.indexOf(word);
      else if (minutesEast === undefined && zoneHours(word) !== undefined) minutesEast = zoneHours(word)! * 60;
      else return undefined;
    } else if (hour) {
      const [hours, minutes, seconds] = [hour, minute, second].map(Number);
      if (secondOfDay !== undefined || hours > 23 || minutes > 59 || seconds > 60) return undefined;
      secondOfDay = hours * 3600 + minutes * 60 + seconds;
    } else {
      const value = Number(digits);
      if (sign && digits.length === 4 && value <= 1400 && minutesEast === undefined) {
        minutesEast = (Math.floor(value / 100) * 60 + (value % 100)) * (sign === '-' ? -1 : 1);
      } else if (digits.length === 8 && (year ?? month ?? day) === undefined) {
        year = Number(digits.slice(0, 4));
        month = Number(digits.slice(4, 6)) - 1;
        day = Number(digits.slice(6));
      } else if (day === undefined && value >= 1 && value <= 31) day = value;
      else if (year === undefined) year = fullYear(value, firstYear);
      else return undefined;
    }
    // Six fields make a whole date. What follows them, such as a mail header's `(CET)`, is a comment.
    if (++tokens === MAX_TOKENS) break;
  }
  if (year === undefined || month === undefined || day === undefined) return undefined;
  if (year < FIRST_GREGORIAN_YEAR || month < 0 || month > 11 || day < 1 || day > 31) return undefined;
  const time = Date.UTC(year, month, day, 0, -(minutesEast ?? 0), secondOfDay ?? 0);
  return Number.isNaN(time) ? undefined : new Date(time);
}

export function fullYear(year: number, firstYear: number): number {
  return year >= 100 ? year : year + (year + 1900 >= firstYear ? 1900 : 2000);
}

function zoneHours(name: string): number | undefined {
  if (name.length > 1 || name === 'z') return ZONES.find(([, names]) => names.split(' ').includes(name))?.[0];
  // The military letters. RFC 822 prints them with the wrong signs (RFC 1123 section 5.2.14).
  const east = 'abcdefghiklm'.indexOf(name) + 1;
  return east || -('nopqrstuvwxy'.indexOf(name) + 1) || undefined;
}

/** As `Sun, 06 Nov 1994 08:49:37 GMT`. */
export function formatHttpDate(date: Date): string {
  return date.toUTCString();
}

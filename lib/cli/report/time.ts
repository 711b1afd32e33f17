const DAYS = 'Sunday Monday Tuesday Wednesday Thursday Friday Saturday';
const MONTHS = 'January February March April May June July August September October November December';
const DAY_MS = 86_400_000;

/** Conversions that stand for several others. */
const COMPOUNDS: Readonly<Record<string, string>> = {
  c: '%a %b %e %H:%M:%S %Y',
  D: '%m/%d/%y',
  F: '%Y-%m-%d',
  h: '%b',
  r: '%I:%M:%S %p',
  R: '%H:%M',
  T: '%H:%M:%S',
  x: '%m/%d/%y',
  X: '%H:%M:%S',
};

/** C's `strftime` in UTC and the C locale, with `%f` for microseconds. `ms` counts from 1970. */
export function formatTime(format: string, ms: number): string {
  const fields = fieldsOf(ms);
  return format.replace(/%([^])/g, (whole, letter: string) =>
    letter in COMPOUNDS ? formatTime(COMPOUNDS[letter], ms) : String(fields[letter] ?? whole),
  );
}

function fieldsOf(ms: number): Record<string, string | number> {
  const date = new Date(ms);
  const pad = (value: number, width = 2, fill = '0'): string => String(Math.floor(value)).padStart(width, fill);
  const dayOfYear = (day: Date): number => Math.floor((day.getTime() - Date.UTC(day.getUTCFullYear(), 0)) / DAY_MS);
  const [year, hours, weekday] = [date.getUTCFullYear(), date.getUTCHours(), date.getUTCDay()];
  const [day, month] = [DAYS.split(' ')[weekday], MONTHS.split(' ')[date.getUTCMonth()]];
  // An ISO week belongs to the year of its Thursday.
  const thursday = new Date(ms + (4 - (weekday || 7)) * DAY_MS);
  return {
    a: day.slice(0, 3),
    A: day,
    b: month.slice(0, 3),
    B: month,
    C: pad(year / 100),
    d: pad(date.getUTCDate()),
    e: pad(date.getUTCDate(), 2, ' '),
    f: pad((ms % 1000) * 1000, 6),
    g: pad(thursday.getUTCFullYear() % 100),
    G: thursday.getUTCFullYear(),
    H: pad(hours),
    I: pad(hours % 12 || 12),
    j: pad(dayOfYear(date) + 1, 3),
    k: pad(hours, 2, ' '),
    l: pad(hours % 12 || 12, 2, ' '),
    m: pad(date.getUTCMonth() + 1),
    M: pad(date.getUTCMinutes()),
    n: '\n',
    p: hours < 12 ? 'AM' : 'PM',
    P: hours < 12 ? 'am' : 'pm',
    s: Math.floor(ms / 1000),
    S: pad(date.getUTCSeconds()),
    t: '\t',
    u: weekday || 7,
    U: pad((dayOfYear(date) + 7 - weekday) / 7),
    V: pad(dayOfYear(thursday) / 7 + 1),
    w: weekday,
    W: pad((dayOfYear(date) + 8 - (weekday || 7)) / 7),
    y: pad(year % 100),
    Y: year,
    z: '+0000',
    Z: 'UTC',
    '%': '%',
  };
}

// What hawser and hawser-load have in common.

/** The units in which a flag may give a time. Each flag's own syntax says which of them it takes. */
export const UNIT_MS: Readonly<Record<string, number>> = { ms: 1, s: 1000, m: 60_000, h: 3_600_000, d: 86_400_000 };

/** Takes a progress line off a terminal. */
export const ERASE_LINE = '\r\x1b[K';

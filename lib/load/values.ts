// The values that only hawser-load's flags take.
import { UNIT_MS } from '../cli/constants.js';
import { Failure } from '../cli/failure.js';

export const DECIMAL = /^\d*\.?\d+$/;
const TIME_PART = /(\d*\.?\d+)(ms|s|m|h)/g;

/** A time such as `500ms` or `1m30s`, or a number of seconds, as milliseconds. */
export function timeMs(text: string): number {
  const parts = [...(DECIMAL.test(text) ? `${text}s` : text).matchAll(TIME_PART)];
  const ms = parts.reduce((sum, [, amount, unit]) => sum + Number(amount) * UNIT_MS[unit], 0);
  const isWhole = DECIMAL.test(text) || (text !== '' && text.replace(TIME_PART, '') === '');
  if (isWhole && Number.isFinite(ms)) return ms;
  throw new Failure(`"${text}" is not a time such as 500ms, 30s or 1m30s`);
}

export function positiveTimeMs(text: string): number {
  const ms = timeMs(text);
  if (ms === 0) throw new Failure('the time must be more than 0');
  return ms;
}

export function perSecond(text: string): number {
  const rate = Number(text);
  if (DECIMAL.test(text) && rate > 0 && Number.isFinite(rate)) return rate;
  throw new Failure(`"${text}" is not a number of requests a second, more than 0`);
}

/** Every status of a list such as `2xx,304,400-404`. */
export function statusList(text: string): number[] {
  return text.split(',').flatMap((item) => {
    const [, low, high = low] = /^([1-9](?:\d\d|\dx|xx))(?:-([1-9]\d\d))?$/.exec(item.trim().toLowerCase()) ?? [];
    const [first, last] = [Number(low?.replaceAll('x', '0')), Number(high?.replaceAll('x', '9'))];
    if (!(first <= last)) throw new Failure(`"${item}" is not a status such as 200, 2xx or 200-204`);
    return Array.from({ length: last - first + 1 }, (_, at) => first + at);
  });
}

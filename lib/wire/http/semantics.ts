// What methods, statuses and `Retry-After` say about sending a request again (RFC 9110).
import { parseDate } from '../date.js';

const IDEMPOTENT_METHODS = new Set(['GET', 'HEAD', 'OPTIONS', 'TRACE', 'PUT', 'DELETE']);
/** Those that `curl --retry` retries. The last two are Cloudflare's timeouts. */
const TRANSIENT_STATUSES = [408, 429, 500, 502, 503, 504, 522, 524];

/** Section 9.2.2. */
export function isIdempotentMethod(method: string): boolean {
  return method === 'GET' || IDEMPOTENT_METHODS.has(method);
}

export function isTransientStatus(status: number): boolean {
  return TRANSIENT_STATUSES.includes(status);
}

/** Section 10.2.3. The wait in milliseconds, or `undefined` for neither seconds nor a date. `now` is wall time. */
export function parseRetryAfter(value: string, now: number): number | undefined {
  if (/^\d+$/.test(value)) return Number(value) * 1000;
  const date = parseDate(value);
  return date && Math.max(0, date.getTime() - now);
}

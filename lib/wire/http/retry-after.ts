import type { TransferResponse } from '../../../include-types/index.js';
import { parseDate } from '../date.js';

/**
 * The wait that the `Retry-After` of a server, or of a proxy's answer to CONNECT, asks for (RFC 9110, section 10.2.3),
 * or 0. `now` is the wall clock. As in curl, eight digits may be a date, and text may follow the seconds.
 */
export function retryAfterMs({ headers, info }: TransferResponse<unknown>, now: number): number {
  const value = info.connectRetryAfter ?? headers.get('retry-after');
  if (value === undefined) return 0;
  const date = parseDate(value);
  const wait = date ? date.getTime() - now : Number.parseInt(value, 10) * 1000;
  return wait > 0 ? wait : 0;
}

// What methods and statuses say about sending a request again (RFC 9110).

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

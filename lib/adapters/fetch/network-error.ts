/** A failure before the response. The message is that of Node's fetch, by which libraries recognise a network error. */
export function networkError(cause: Error | string): TypeError {
  return new TypeError('fetch failed', { cause: typeof cause === 'string' ? new Error(cause) : cause });
}

/** Node's words for a failure before the response, by which libraries know that it was the network. */
export function networkError(cause: Error | string): TypeError {
  return new TypeError('fetch failed', { cause: typeof cause === 'string' ? new Error(cause) : cause });
}

export const VERSION: string = '0.1.0';

/** The value of each numeric option that is not set. */
export const Defaults = {
  connectTimeoutMs: 300_000,
  replyTimeoutMs: 60_000,
  happyEyeballsMs: 200,
  tcpKeepAliveMs: 60_000,
  expectContinueMs: 1000,
  dnsCacheMs: 60_000,
  maxIdleMs: 118_000,
  maxStreams: 100,
  maxRedirects: 30,
  maxHeaderLineBytes: 100 * 1024,
  maxHeaderBytes: 300 * 1024,
  maxHeaderFields: 5000,
  /** `webSocket.maxMessageBytes`, with `onMessage`. */
  maxMessageBytes: 100 * 1024 * 1024,
  /** `maxBodyBytes`, for a body that is held in memory. */
  maxBodyBytesInMemory: 256 * 1024 * 1024,
} as const;

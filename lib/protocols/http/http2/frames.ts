// The numbers of RFC 9113.

export const PREFACE = 'PRI * HTTP/2.0\r\n\r\nSM\r\n\r\n';

export const FrameType = {
  DATA: 0,
  HEADERS: 1,
  PRIORITY: 2,
  RST_STREAM: 3,
  SETTINGS: 4,
  PUSH_PROMISE: 5,
  PING: 6,
  GOAWAY: 7,
  WINDOW_UPDATE: 8,
  CONTINUATION: 9,
} as const;

export const Flag = { NONE: 0, END_STREAM: 1, ACK: 1, END_HEADERS: 4, PADDED: 8, PRIORITY: 0x20 } as const;

export const Setting = {
  HEADER_TABLE_SIZE: 1,
  ENABLE_PUSH: 2,
  MAX_CONCURRENT_STREAMS: 3,
  INITIAL_WINDOW_SIZE: 4,
  MAX_FRAME_SIZE: 5,
  MAX_HEADER_LIST_SIZE: 6,
} as const;

export const FRAME_HEADER_BYTES = 9;
/** The payload that every endpoint takes. We neither send nor allow more. */
export const MAX_PAYLOAD_BYTES = 16_384;
export const DEFAULT_WINDOW = 65_535;
/** The largest window, and the largest stream id. */
export const MAX_31_BITS = 0x7fff_ffff;

export const frameName = (type: number): string => Object.keys(FrameType)[type] ?? `a frame of type ${type}`;

/** The headers that belong to HTTP/1 alone (section 8.2.2). */
export const HTTP1_FIELDS = new Set(['connection', 'keep-alive', 'proxy-connection', 'transfer-encoding', 'upgrade']);

// The codes by which Node's own clients tell failures apart.
import { systemCode } from '../errors/transfer-error.js';
import { Code, type TransferError } from '../index.js';

/** For failures that hawser finds by itself, and so have no error of Node's behind them. */
const WITHOUT_CAUSE: Partial<Record<Code, string>> = {
  [Code.CouldNotResolveHost]: 'ENOTFOUND',
  [Code.CouldNotResolveProxy]: 'ENOTFOUND',
  [Code.OperationTimedOut]: 'ETIMEDOUT',
  [Code.GotNothing]: 'ECONNRESET',
  [Code.PartialFile]: 'ECONNRESET',
  [Code.Http2]: 'ERR_HTTP2_SESSION_ERROR',
  [Code.Http2Stream]: 'ERR_HTTP2_STREAM_ERROR',
  [Code.UnsupportedProtocol]: 'ERR_INVALID_PROTOCOL',
  [Code.WeirdServerReply]: 'HPE_INVALID_HEADER_TOKEN',
  [Code.TooLarge]: 'HPE_HEADER_OVERFLOW',
};

/** Where one of libcurl's numbers stands for several of Node's codes, the message tells which. */
const BY_MESSAGE: readonly (readonly [RegExp, string])[] = [
  [/^allowAddress refused/, 'ERR_IP_BLOCKED'],
  [/^the answer has no status line/, 'HPE_INVALID_CONSTANT'],
  [/^malformed chunked encoding/, 'HPE_INVALID_CHUNK_SIZE'],
  [/\(maxHeaderBytes\)/, 'HPE_HEADER_OVERFLOW'],
];

/** The code that Node gives such a failure, such as `ECONNREFUSED` or `CERT_HAS_EXPIRED`, if it has one. */
export function nodeCodeOf(error: TransferError): string | undefined {
  const code = systemCode(error.cause) ?? BY_MESSAGE.find(([pattern]) => pattern.test(error.message))?.[1];
  if (code !== undefined) return code;
  const refusedByProxy = error.phase === 'proxy' && (error.code === Code.Proxy || error.code === Code.CouldNotConnect);
  return refusedByProxy ? 'ERR_PROXY_TUNNEL' : WITHOUT_CAUSE[error.code];
}

// Which transfers are worth another attempt, and safe to repeat.
import { Code, type Body, type TransferOptions, type TransferResponse } from '../../include-types/index.js';
import type { TransferError } from '../errors/transfer-error.js';
import { isIdempotentMethod, isTransientStatus } from '../wire/http/semantics.js';

const BEFORE_THE_REQUEST = ['queue', 'dns', 'connect', 'proxy', 'tls'];

/** Whether this is a transient failure, which another attempt may not meet. */
export function isTransient(response: TransferResponse<unknown>, error: TransferError | undefined): boolean {
  switch (error?.code) {
    case undefined:
    case Code.HttpReturnedError:
    case Code.RangeError:
      return response.httpVersion !== undefined && isTransientStatus(response.status);
    case Code.CouldNotConnect:
    case Code.Proxy:
      // Without a cause it was not the network that refused, but `allowAddress` or a proxy.
      return error.cause !== undefined || isTransientStatus(response.info.connectStatus ?? 0);
    case Code.CouldNotResolveHost:
    case Code.CouldNotResolveProxy:
    case Code.OperationTimedOut:
    case Code.SslConnectError:
    case Code.GotNothing:
    case Code.SendError:
    case Code.RecvError:
    case Code.PartialFile:
    case Code.Http2:
    case Code.Http2Stream:
      return true;
    default:
      return false;
  }
}

/** Whether a second attempt would repeat no side effect at the server, and hand no byte to the user twice. */
export function isSafeToRepeat(
  options: TransferOptions,
  { url, status, info }: TransferResponse<unknown>,
  error: TransferError | undefined,
): boolean {
  if (!canBeReadAgain(options.body)) return false;
  if (options.onData && info.bytesDownloaded > 0) return false;
  const refused =
    error?.code === Code.HttpReturnedError || (error?.code === Code.RangeError && info.bytesDownloaded === 0);
  if (options.content?.singleUse && status !== 0 && !refused) return false;
  if (options.retryUnsafe) return true;
  const isHttp = /^https?:/i.test(url);
  // A CONNECT counts in `requestBytes`, but has no `method`.
  const unsent = info.requestBytes === 0 || (isHttp && info.method === undefined);
  if (unsent && BEFORE_THE_REQUEST.includes(error?.phase ?? '')) return true;
  return isHttp && isIdempotent(options);
}

export function isIdempotent({ method, body, upload }: TransferOptions): boolean {
  return isIdempotentMethod(method ?? (body === undefined ? 'GET' : upload ? 'PUT' : 'POST'));
}

function canBeReadAgain(body: Body | undefined): boolean {
  if (typeof body !== 'object') return typeof body !== 'function';
  if ('parts' in body) return body.parts.every((part) => canBeReadAgain(part.body));
  return !(Symbol.asyncIterator in body || 'next' in body || ('stream' in body && !(body instanceof Blob)));
}

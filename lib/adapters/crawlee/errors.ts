// Errors as Crawlee reads them. It retires a session when the message holds ECONNREFUSED, ECONNRESET,
// ERR_PROXY_CONNECTION_FAILED or "Proxy responded with", and groups failures by `code`.
import { isTransferError, systemCode } from '../../errors/transfer-error.js';
import { Code, type TransferError } from '../../index.js';
import { nodeCodeOf } from '../node-code.js';
import type { CrawleeResponse } from './types.js';

export function requestError(
  code: string,
  message: string,
  { cause, response }: { cause?: unknown; response?: CrawleeResponse } = {},
): Error {
  const name = code === 'ETIMEDOUT' ? 'TimeoutError' : 'RequestError';
  const error = Object.assign(new Error(message, cause ? { cause } : {}), { name, code });
  // It is hidden from logs, since it leads to the session's cookies and the proxy's password.
  return Object.defineProperty(error, 'response', { value: response, writable: true });
}

/** What a failed transfer is reported as. */
export function fromTransfer(error: Error): Error {
  if (!isTransferError(error)) return error;
  const code = nodeCodeOf(error) ?? 'ERR_REQUEST_FAILED';
  const sign = signOf(error);
  const message = sign && !error.message.includes(sign) ? `${sign}: ${error.message}` : error.message;
  return requestError(code, message, { cause: error });
}

/** The words by which Crawlee knows that another session, with another proxy, may fare better. */
function signOf({ code, cause, fromProxy, response }: TransferError): string | undefined {
  const status = response?.info.connectStatus ?? 0;
  if (status >= 300 && code === Code.CouldNotConnect) return `Proxy responded with ${status}`;
  const named = ['ECONNREFUSED', 'ECONNRESET'].find((name) => name === systemCode(cause));
  return named ?? (fromProxy && code !== Code.OperationTimedOut ? 'ERR_PROXY_CONNECTION_FAILED' : undefined);
}

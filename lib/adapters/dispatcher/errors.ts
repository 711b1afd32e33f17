// Errors in the form that callers of undici test for.
import { messageOf } from '../../errors/transfer-error.js';
import { Code, type TransferError } from '../../index.js';
import { nodeCodeOf } from '../node-code.js';

const NAMES = {
  UND_ERR_ABORTED: 'AbortError',
  UND_ERR_BODY_TIMEOUT: 'BodyTimeoutError',
  UND_ERR_CLOSED: 'ClientClosedError',
  UND_ERR_CONNECT_TIMEOUT: 'ConnectTimeoutError',
  UND_ERR_DESTROYED: 'ClientDestroyedError',
  UND_ERR_HEADERS_OVERFLOW: 'HeadersOverflowError',
  UND_ERR_HEADERS_TIMEOUT: 'HeadersTimeoutError',
  UND_ERR_HTTP_PARSER: 'HTTPParserError',
  UND_ERR_INVALID_ARG: 'InvalidArgumentError',
  UND_ERR_INVALID_RETURN_VALUE: 'InvalidReturnValueError',
  UND_ERR_REQ_CONTENT_LENGTH_MISMATCH: 'RequestContentLengthMismatchError',
  UND_ERR_RES_EXCEEDED_MAX_SIZE: 'ResponseExceededMaxSizeError',
  UND_ERR_SOCKET: 'SocketError',
};

type UndiciCode = keyof typeof NAMES;

const BY_CODE: Partial<Record<Code, UndiciCode>> = {
  [Code.GotNothing]: 'UND_ERR_SOCKET',
  [Code.PartialFile]: 'UND_ERR_SOCKET',
  [Code.FileSizeExceeded]: 'UND_ERR_RES_EXCEEDED_MAX_SIZE',
  [Code.BadFunctionArgument]: 'UND_ERR_INVALID_ARG',
  [Code.UrlMalformed]: 'UND_ERR_INVALID_ARG',
};

const SYSTEM_FIELDS = ['errno', 'syscall', 'address', 'port', 'hostname', 'host', 'reason'];

export function undiciError(code: UndiciCode, message: string, options?: ErrorOptions): Error {
  const error = Object.assign(new Error(message, options), { name: NAMES[code], code });
  // undici's classes answer `instanceof` by these symbols.
  for (const mark of ['UND_ERR', code])
    Object.defineProperty(error, Symbol.for(`undici.error.${mark}`), { value: true });
  return error;
}

export function invalid(message: string): never {
  throw undiciError('UND_ERR_INVALID_ARG', message);
}

export function aborted(): Error {
  return undiciError('UND_ERR_ABORTED', 'Request aborted');
}

/** What undici would have failed with. The TransferError is its `cause`. */
export function translate(cause: TransferError): Error {
  const { message } = cause;
  const code = nodeCodeOf(cause) ?? 'ERR_HAWSER_TRANSFER';
  const own = code === 'HPE_HEADER_OVERFLOW' ? 'UND_ERR_HEADERS_OVERFLOW' : (timeoutOf(cause) ?? BY_CODE[cause.code]);
  if (own) return undiciError(own, message, { cause });
  if (code.startsWith('HPE_')) return Object.assign(undiciError('UND_ERR_HTTP_PARSER', message, { cause }), { code });
  const fields = Object.entries(cause.cause ?? {}).filter(([name]) => SYSTEM_FIELDS.includes(name));
  return Object.assign(new Error(message, { cause }), Object.fromEntries(fields), { code });
}

/** For what is thrown where no caller is left to tell. */
export function warnOf(thrower: string, error: unknown): void {
  process.emitWarning(`hawser/dispatcher: ${thrower} threw: ${messageOf(error)}`);
}

function timeoutOf({ code, phase, response }: TransferError): UndiciCode | undefined {
  if (code !== Code.OperationTimedOut) return undefined;
  if (phase !== 'request' && phase !== 'response') return 'UND_ERR_CONNECT_TIMEOUT';
  return (response?.status ?? 0) < 200 ? 'UND_ERR_HEADERS_TIMEOUT' : 'UND_ERR_BODY_TIMEOUT';
}

// What `postMessage` would lose: the class and the fields of an error, and the class of a Buffer.
import { isNativeError, isUint8Array } from 'node:util/types';
import { Code, type TlsRequest } from '../../../include-types/index.js';
import { viewOf } from '../../collections/view.js';
import { messageOf, TransferError } from '../../errors/transfer-error.js';

export interface ClonedError {
  readonly name: string;
  readonly message: string;
  /** Such as `code`, `errno` and `syscall`. */
  readonly fields: Readonly<Record<string, unknown>>;
  readonly cause: ClonedError | undefined;
}

const CLASSES: Readonly<Record<string, ErrorConstructor | undefined>> = { TypeError, RangeError };

export function cloneError(error: unknown): ClonedError {
  if (!isNativeError(error)) return { name: 'Error', message: messageOf(error), fields: {}, cause: undefined };
  const { name, message, cause } = error;
  const fields = Object.fromEntries(Object.entries(error).filter(([, value]) => isCloneable(value)));
  return { name, message, fields, cause: cause === undefined ? undefined : cloneError(cause) };
}

export function reviveError({ name, message, fields, cause }: ClonedError): Error {
  const options = cause && { cause: reviveError(cause) };
  const error =
    name === 'TransferError'
      ? new TransferError(fields.code as Code, message, options)
      : new (CLASSES[name] ?? Error)(message, options);
  return Object.assign(error, withBuffers(fields));
}

/** Turns each `Uint8Array` inside a value that has just crossed back into a Buffer. */
export function withBuffers<Value>(value: Value, seen = new Set<unknown>()): Value {
  if (isUint8Array(value)) return viewOf(value) as Value;
  if (typeof value !== 'object' || value === null || seen.has(value)) return value;
  seen.add(value);
  for (const key in value) value[key] = withBuffers(value[key], seen);
  return value;
}

/** The part of a request that can cross. One value that cannot would take its whole batch with it. */
export function cloneTlsRequest(request: TlsRequest): Omit<TlsRequest, 'onSession'> {
  const { host, alpn, optionsKey, options, session, removable } = request;
  for (const [name, value] of Object.entries(options)) {
    if ([value].flat().every((each) => isUint8Array(each) || isCloneable(each))) continue;
    throw new TransferError(Code.BadFunctionArgument, `tls.${name} cannot be passed to the I/O thread`);
  }
  return { host, alpn, optionsKey, options, session: isCloneable(session) ? session : undefined, removable };
}

export function isCloneable(value: unknown): boolean {
  if (typeof value !== 'object') return typeof value !== 'function' && typeof value !== 'symbol';
  try {
    process.getBuiltinModule('node:v8').serialize(value);
    return true;
  } catch {
    return false;
  }
}

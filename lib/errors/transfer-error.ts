import { Code, type Phase, type TransferResponse } from '../../include-types/index.js';

/**
 * Why a transfer failed. Code that throws one gives the code and the cause alone: the error that reaches the user is
 * a copy to which the engine has added the host, the phase and the response.
 */
export class TransferError extends Error {
  /** libcurl's number for it, named in `Code`. */
  readonly code: Code;
  /** The step that had been reached: setup, queue, dns, connect, proxy, tls, login, request or response. */
  phase: Phase | undefined = undefined;
  /** Whether it was a proxy that failed, and not the server. */
  fromProxy = false;
  /** Set if its HTTP/2 connection took no more requests, as after a graceful GOAWAY. The server has not acted on it. */
  declare connectionFull?: true;
  /** The response as far as it got. Its `status` is 0 if none came. */
  declare response: TransferResponse<unknown> | undefined;

  constructor(code: Code, message: string, options?: ErrorOptions) {
    super(message, options);
    this.code = code;
  }

  override get name(): string {
    return 'TransferError';
  }
}

/** `error` itself if it is a TransferError, or else one that says what was being done, with `error` as its cause. */
export function asTransferError(error: unknown, code: Code, doing: string): TransferError {
  if (isTransferError(error)) return error;
  return new TransferError(code, `${doing}: ${messageOf(error)}`, { cause: error });
}

/** The error for a server that breaks its protocol. */
export function weird(message: string): TransferError {
  return new TransferError(Code.WeirdServerReply, message);
}

/** An error that ends with the server's own words, which are the `toString` of `reply`. */
export function replyError(code: Code, what: string, reply: object): TransferError {
  return new TransferError(code, `${what}: ${reply}`);
}

export function isTransferError(error: unknown): error is TransferError {
  return orUndefined(() => error instanceof TransferError) === true;
}

export function messageOf(error: unknown): string {
  // By its shape, since an error of another realm, such as Node's own under Jest, is no instance of this `Error`.
  const message = orUndefined(() => (typeof error === 'object' && error ? (error as Error).message : String(error)));
  return typeof message === 'string' ? message : 'an object was thrown';
}

/** The system's name for a failure, such as `ECONNREFUSED`. */
export function systemCode(error: unknown): string | undefined {
  const code = orUndefined(() => (error as { code?: unknown } | null | undefined)?.code);
  return typeof code === 'string' ? code : undefined;
}

/** Whether the process, or the system, had no file descriptor left. */
export function lacksDescriptors(error: unknown): boolean {
  const code = systemCode(error);
  return code === 'EMFILE' || code === 'ENFILE';
}

/** What `look` returns, or `undefined` if it throws. Even a thrown value may have getters or traps that do. */
export function orUndefined<Value>(look: () => Value): Value | undefined {
  try {
    return look();
  } catch {
    return undefined;
  }
}

import type { Code, ResponseHeaders, Transfer } from '../../../include-types/index.js';
import { TransferError } from '../../errors/transfer-error.js';
import type { Field } from '../../wire/http/fields.js';
import type { RequestBody } from './request-body.js';

/** A version of HTTP on one connection: how messages travel, and nothing of what they mean. It is the `session`. */
export interface Wire {
  /** The version that the next request will have. */
  readonly version: '1.0' | '1.1' | '2';
  /** Whether `open` may be called. If not, a wake-up is booked. */
  isReadyFor?(transfer: Transfer): boolean;
  /** Starts to send a request. It counts `transfer.requestBytes`, and traces the head. */
  open(transfer: Transfer, request: HttpRequest): Exchange;
  /** Tells the server that the connection is about to close. */
  shutDown?(): void;
}

export interface HttpRequest {
  readonly method: string;
  readonly scheme: string;
  /** The Host header, or `undefined` if the user removed it. */
  readonly host: string | undefined;
  /** The path and query, or what stands in their place. */
  readonly target: string;
  /** In order, without Host. They may hold fields that HTTP/2 forbids, which its wire leaves out. */
  readonly fields: readonly Field[];
  readonly body: RequestBody | undefined;
  /** Whether the response has no body, whatever its head says. */
  readonly headOnly: boolean;
  /** Whether an HTTP/1 connection cannot be reused after this request. */
  readonly closesConnection: boolean;
}

export interface ReceivedHead {
  readonly version: '0.9' | '1.0' | '1.1' | '2';
  readonly status: number;
  /** HTTP/2 has none. */
  readonly reasonPhrase?: string;
  readonly headers: ResponseHeaders;
  /** `undefined` if there is none, or if `ignoreContentLength` is set. */
  readonly contentLength: number | undefined;
  readonly chunked: boolean;
  /** The transfer codings that are still on the body. */
  readonly transferCodings: readonly string[];
}

/**
 * One request and its response. The handler calls it from the transfer's dialogue. Each call first sends what it can
 * of the request's body, and each "not yet" has booked a wake-up.
 */
export interface Exchange {
  /**
   * The next head, 1xx ones too, or `undefined` for not yet. Its lines have gone to `transfer.header`, and its bytes
   * are counted in `transfer.headerBytes`.
   */
  receiveHead(): ReceivedHead | undefined;
  /**
   * Passes body bytes to `transfer.write` while `transfer.wantsBody()`, and sets `transfer.trailers`. Returns whether
   * the response is complete, and the request's body sent, refused, or given up for `endWithResponse`.
   */
  receiveBody(): boolean;
  /** In place of `receiveBody`, for a body that nobody wants. Returns whether it is done, or has given up. */
  skipBody(): boolean;
  /** Always called last, also after an error. Returns whether the connection can take another request. */
  close(): boolean;
}

/** Thrown by an exchange whose request the server has turned away. The handler sends it again. */
export class NotProcessed extends TransferError {
  constructor(
    code: Code,
    message: string,
    /**
     * `'full'` and `'overloaded'` come from a sound connection that has taken other requests. With `'overloaded'` alone
     * the server may have acted, so only an idempotent request is sent again. `'closing'` is as `'full'`, from a
     * connection that has taken none.
     */
    readonly why: 'refused' | 'full' | 'closing' | 'overloaded' | 'needs-http1',
  ) {
    super(code, message);
    if (why === 'full' || why === 'closing') this.connectionFull = true;
  }
}

/** Whether another head follows in the same version of HTTP. */
export function isInterim(status: number): boolean {
  return status < 200 && status !== 101;
}

export function hasBody(request: HttpRequest, { status }: ReceivedHead): boolean {
  return !request.headOnly && status !== 204 && status !== 304;
}

/** The size of the body, if Content-Length counts it. */
export function lengthOf({ chunked, transferCodings, contentLength }: ReceivedHead): number | undefined {
  return chunked || transferCodings.length > 0 ? undefined : contentLength;
}

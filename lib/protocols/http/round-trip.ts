import { Code, type Connection, type Target, type Transfer, type TransferNotes } from '../../../include-types/index.js';
import { TransferError } from '../../errors/transfer-error.js';
import { isIdempotentMethod } from '../../wire/http/semantics.js';
import { storeCookies, storePolicies } from './stores.js';
import { abandonAlternative } from './alternative.js';
import { beginResponse } from './response.js';
import { Http2Session } from './http2/session.js';
import type { RequestAuth } from './auth.js';
import { mutableStateOf } from './state.js';
import { locationOf, noteRedirect, planRedirect } from './redirect.js';
import type { OutgoingRequest } from './request.js';
import { hasMoreToFetch } from './resume.js';
import { H2C } from './versions.js';
import { type Exchange, isInterim, NotProcessed, type ReceivedHead, type Wire } from './wire.js';

/** How a request fails on a connection that the server had already closed. */
const STALE_CONNECTION_CODES: readonly Code[] = [Code.GotNothing, Code.RecvError, Code.SendError];

/** Enough for the last of a full connection's streams, even if each new connection takes just one request. */
const MAX_RETRIES_WHEN_FULL = 100;

const PLAIN_GET: TransferNotes = { method: 'GET', referer: undefined };

/**
 * What follows a response: nothing, the same request once more, the same at the origin in place of its alternative,
 * another protocol, or a request to another URL.
 */
type NextStep = 'end' | 'again' | 'origin' | 'switch' | Target;

/** One request, and what its response means for the transfer. */
export class RoundTrip {
  next: NextStep = 'end';
  private exchange: Exchange | undefined = undefined;
  private cookieCount = 0;
  private step: 'head' | 'body' | 'piece' | 'skip' | 'done' = 'head';
  private readonly headerBytesBefore: number;
  /** Set for a refused stream or a stale connection, which do not count against an Alt-Svc server. */
  private blameless = false;

  constructor(
    private readonly transfer: Transfer,
    private readonly connection: Connection<Wire>,
    private readonly request: OutgoingRequest,
    private readonly auth: RequestAuth | undefined,
  ) {
    this.headerBytesBefore = transfer.headerBytes;
  }

  /** Returns whether the request is on its way; if not, a wake-up is booked. */
  start(): boolean {
    const { transfer, connection, request } = this;
    if (connection.session.isReadyFor?.(transfer) === false) return false;
    const { method, referer } = request;
    transfer.note(method === 'GET' && referer === undefined ? PLAIN_GET : { method, referer });
    transfer.safeToRetry = isIdempotentMethod(method) || transfer.options.retryUnsafe === true;
    connection.reusable = false;
    this.exchange = connection.session.open(transfer, request);
    return true;
  }

  /** Goes as far as it can. Returns whether the round trip is over; if not, a wake-up is booked. */
  advance(): boolean {
    while (this.step === 'head') {
      const head = this.exchange!.receiveHead();
      if (head === undefined) return false;
      this.onHead(head);
    }
    if (this.step === 'body') return this.exchange!.receiveBody();
    if (this.step === 'piece') return this.receivePiece();
    return this.step === 'done' || this.exchange!.skipBody();
  }

  /**
   * Asks for a retry if the server has not acted on the request, or may act twice without harm. Returns whether it did.
   * `followsAnother` is whether this transfer has just had a response on the connection.
   */
  recover(error: unknown, followsAnother: boolean): boolean {
    const { transfer } = this;
    const idempotent = isIdempotentMethod(this.request.method);
    if (error instanceof NotProcessed) {
      if (error.why === 'overloaded' && !idempotent) return false;
      if (error.why === 'needs-http1') this.rememberVersion('1.1');
      transfer.retry(error, error.why === 'full' || error.why === 'overloaded' ? MAX_RETRIES_WHEN_FULL : undefined);
      return (this.blameless = true);
    }
    const broke = error instanceof TransferError && STALE_CONNECTION_CODES.includes(error.code);
    if (!broke || !this.receivedNothing) return false;
    this.blameless = followsAnother || this.connection.reused;
    // The engine retries the first request on a stale connection. For a later one it sees the bytes of the earlier
    // responses, and cannot tell that this one got none.
    const repeats = followsAnother
      ? transfer.safeToRetry
      : !this.blameless && abandonAlternative(transfer, error.message) && idempotent;
    if (repeats) transfer.retry(error);
    return repeats;
  }

  close(): void {
    this.connection.reusable = this.exchange?.close() === true;
    // An abort drops a silent alternative too, since a signal is one way to set a timeout.
    if (this.receivedNothing && this.exchange && !this.blameless)
      abandonAlternative(this.transfer, 'it gave no answer');
  }

  private get receivedNothing(): boolean {
    return this.transfer.headerBytes === this.headerBytesBefore;
  }

  private onHead(head: ReceivedHead): void {
    const { transfer, request } = this;
    transfer.status = head.status;
    transfer.reasonPhrase = head.reasonPhrase;
    transfer.httpVersion = head.version;
    transfer.headers = head.headers;
    request.body?.noteStatus(head.status);
    if (transfer.options.share !== undefined) {
      this.cookieCount = storeCookies(transfer, request.customHost, this.cookieCount);
      storePolicies(transfer);
    }
    if (isInterim(head.status)) return;
    if (head.version === '1.0') this.rememberVersion('1.0');
    if (head.status !== 101 || request.offer === undefined) this.onFinalHead(head);
    else if (request.offer === H2C) this.upgradeToHttp2();
    else {
      this.next = 'switch';
      this.step = 'done';
    }
  }

  /** The answer to the request that made the offer comes on stream 1. */
  private upgradeToHttp2(): void {
    const session = new Http2Session(this.connection, this.transfer.platform);
    this.connection.session = session;
    this.exchange = session.addStream(this.transfer, this.request);
  }

  private onFinalHead(head: ReceivedHead): void {
    try {
      this.next = this.nextStepAfter(head);
      const use = this.next === 'end' ? beginResponse(this.transfer, this.request, head) : undefined;
      if (use === 'again') this.next = 'again';
      if (use === 'body' || use === 'piece') this.step = use;
      else this.step = use === undefined ? 'skip' : 'done';
    } finally {
      if (this.step === 'head' || this.step === 'done') this.dropBody();
    }
  }

  private receivePiece(): boolean {
    if (!this.exchange!.receiveBody()) return false;
    if (hasMoreToFetch(this.transfer)) this.next = 'again';
    return true;
  }

  private nextStepAfter(head: ReceivedHead): NextStep {
    const { transfer, request } = this;
    if (head.status === 421 && abandonAlternative(transfer, 'it answered 421')) return 'origin';
    if (this.auth?.review(head)) return 'again';
    if (head.status === 417 && request.body?.plan.expectsContinue && transfer.options.autoRetry !== false) {
      mutableStateOf(transfer).expectRefused = true;
      return 'again';
    }
    const location = locationOf(head);
    if (location !== undefined) {
      if (transfer.options.followRedirects) return planRedirect(transfer, request, location);
      noteRedirect(transfer, location);
    }
    if (request.offer?.required) {
      const message = `the server refused the upgrade to ${request.offer.protocol}, with status ${head.status}`;
      throw new TransferError(Code.HttpReturnedError, message);
    }
    return 'end';
  }

  /** The transfer does not wait for this body. If all of it is here already, the connection can be reused. */
  private dropBody(): void {
    try {
      this.exchange!.skipBody();
    } catch (error) {
      if (!(error instanceof TransferError)) throw error;
    }
  }

  private rememberVersion(version: '1.0' | '1.1'): void {
    const state = mutableStateOf(this.transfer);
    state.downgradedOrigin = this.transfer.target.origin.key;
    state.downgradedVersion = version;
  }
}

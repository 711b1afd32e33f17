import { Code, type Connection, type Target, type Transfer, type TransferNotes } from '../../../include-types/index.js';
import { TransferError } from '../../errors/transfer-error.js';
import { isIdempotentMethod } from '../../wire/http/semantics.js';
import { keepCookies, keepPolicies } from './stores.js';
import { leaveAlternative } from './alternative.js';
import { beginAnswer } from './answer.js';
import { Session } from './http2/session.js';
import type { Logins } from './logins.js';
import { memoryOf } from './memory.js';
import { locationOf, noteRedirect, planRedirect } from './redirect.js';
import type { OutgoingRequest } from './request.js';
import { hasMoreToFetch } from './resume.js';
import { H2C } from './versions.js';
import { type Exchange, isInterim, NotProcessed, type ReceivedHead, type Wire } from './wire.js';

/** The errors of a connection that was dead before the request reached it. */
const SIGNS_OF_DEATH: readonly Code[] = [Code.GotNothing, Code.RecvError, Code.SendError];

/** Enough for the last of a full connection's streams, even if each new connection takes just one request. */
const CROWDED_OUT_LIMIT = 100;

const PLAIN_GET: TransferNotes = { method: 'GET', referer: undefined };

/**
 * What follows a response: nothing, the same request once more, the same at the origin in place of its alternative,
 * another protocol, or a request to another URL.
 */
type Sequel = 'end' | 'again' | 'origin' | 'switch' | Target;

/** One request, and what its response means for the transfer. */
export class Round {
  sequel: Sequel = 'end';
  private exchange: Exchange | undefined = undefined;
  private cookiesTaken = 0;
  private step: 'head' | 'body' | 'piece' | 'skip' | 'done' = 'head';
  private readonly headerBytesBefore: number;
  /** Set if the request failed as it may with a server in good order. */
  private excused = false;

  constructor(
    private readonly transfer: Transfer,
    private readonly connection: Connection<Wire>,
    private readonly request: OutgoingRequest,
    private readonly logins: Logins | undefined,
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

  /** Goes as far as it can. Returns whether the round is over; if not, a wake-up is booked. */
  advance(): boolean {
    while (this.step === 'head') {
      const head = this.exchange!.receiveHead();
      if (head === undefined) return false;
      this.hear(head);
    }
    if (this.step === 'body') return this.exchange!.receiveBody();
    if (this.step === 'piece') return this.receivePiece();
    return this.step === 'done' || this.exchange!.skipBody();
  }

  /** Asks for a retry if `error` leaves it certain, or harmless to assume, that the server did not act. */
  recover(error: unknown, followsAnother: boolean): boolean {
    const { transfer } = this;
    const idempotent = isIdempotentMethod(this.request.method);
    if (error instanceof NotProcessed) {
      if (error.why === 'overloaded' && !idempotent) return false;
      if (error.why === 'needs-http1') this.rememberVersion('1.1');
      transfer.retry(error, error.why === 'full' || error.why === 'overloaded' ? CROWDED_OUT_LIMIT : undefined);
      return (this.excused = true);
    }
    const died = error instanceof TransferError && SIGNS_OF_DEATH.includes(error.code);
    if (!died || !this.silent) return false;
    this.excused = followsAnother || this.connection.reused;
    // The engine sees to the first round on a reused connection. It cannot know that a later one has heard nothing.
    const repeats = followsAnother
      ? transfer.safeToRetry
      : !this.excused && leaveAlternative(transfer, error.message) && idempotent;
    if (repeats) transfer.retry(error);
    return repeats;
  }

  close(): void {
    this.connection.reusable = this.exchange?.close() === true;
    // An abort counts as a timeout does, since a signal is one way to set a deadline.
    if (this.silent && this.exchange && !this.excused) leaveAlternative(this.transfer, 'it gave no answer');
  }

  private get silent(): boolean {
    return this.transfer.headerBytes === this.headerBytesBefore;
  }

  private hear(head: ReceivedHead): void {
    const { transfer, request } = this;
    transfer.status = head.status;
    transfer.httpVersion = head.version;
    transfer.headers = head.headers;
    request.body?.hear(head.status);
    if (transfer.options.share !== undefined) {
      this.cookiesTaken = keepCookies(transfer, request.hostByHand, this.cookiesTaken);
      keepPolicies(transfer);
    }
    if (isInterim(head.status)) return;
    if (head.version === '1.0') this.rememberVersion('1.0');
    if (head.status !== 101 || request.offer === undefined) this.judge(head);
    else if (request.offer === H2C) this.goOnInHttp2();
    else {
      this.sequel = 'switch';
      this.step = 'done';
    }
  }

  /** The answer to the request that made the offer comes on stream 1. */
  private goOnInHttp2(): void {
    const session = new Session(this.connection, this.transfer.platform);
    this.connection.session = session;
    this.exchange = session.addStream(this.transfer, this.request);
  }

  private judge(head: ReceivedHead): void {
    try {
      this.sequel = this.sequelOf(head);
      const finding = this.sequel === 'end' ? beginAnswer(this.transfer, this.request, head) : undefined;
      if (finding === 'again') this.sequel = 'again';
      if (finding === 'body' || finding === 'piece') this.step = finding;
      else this.step = finding === undefined ? 'skip' : 'done';
    } finally {
      if (this.step === 'head' || this.step === 'done') this.dropBody();
    }
  }

  private receivePiece(): boolean {
    if (!this.exchange!.receiveBody()) return false;
    if (hasMoreToFetch(this.transfer)) this.sequel = 'again';
    return true;
  }

  private sequelOf(head: ReceivedHead): Sequel {
    const { transfer, request } = this;
    if (head.status === 421 && leaveAlternative(transfer, 'it answered 421')) return 'origin';
    if (this.logins?.review(head)) return 'again';
    if (head.status === 417 && request.body?.plan.expectsContinue) {
      memoryOf(transfer).expectRefused = true;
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

  /** The transfer does not wait for this body. If all of it is here already, the connection is saved. */
  private dropBody(): void {
    try {
      this.exchange!.skipBody();
    } catch (error) {
      if (!(error instanceof TransferError)) throw error;
    }
  }

  private rememberVersion(version: '1.0' | '1.1'): void {
    const memory = memoryOf(this.transfer);
    memory.olderOrigin = this.transfer.target.origin.key;
    memory.olderVersion = version;
  }
}

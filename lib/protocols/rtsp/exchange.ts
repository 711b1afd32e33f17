import { Code, type Transfer } from '../../../include-types/index.js';
import type { Authenticator } from '../../auth/http/authenticator.js';
import { callUser } from '../../dialogue/call-user.js';
import { TransferError, weird } from '../../errors/transfer-error.js';
import { ByteQueue } from '../../wire/byte-queue.js';
import { HeadParser } from '../../wire/http/head-parser.js';
import type { Head } from '../../wire/http/head.js';
import { excerpt } from '../../wire/http/latin1.js';
import { sessionIn } from './request.js';

interface SentRequest {
  readonly sequence: number;
  readonly authenticator: Authenticator;
}

/**
 * One transfer's part in a connection: the response to its request, and the packets that it waits for. The multiplexer
 * calls it. An error in here fails this transfer, and not the connection, except for what `takeHead` throws.
 */
export class RtspExchange {
  /** Once set, it takes nothing more. */
  done = false;
  awaitsHead: boolean;
  readonly sessionId: string | undefined;
  private parser: HeadParser;
  private awaitsResponse: boolean;
  private packetsLeft: number;
  private challenged = false;
  /** Set while a promise from `onInterleaved` is pending. */
  private busy = false;
  private failure: { readonly error: unknown } | undefined = undefined;

  /** Without a `request` it only listens. */
  constructor(
    readonly transfer: Transfer,
    readonly request: SentRequest | undefined = undefined,
  ) {
    const { options, header } = transfer;
    this.parser = new HeadParser(options, 'rtsp', header && ((line, kind) => this.guard(() => header(line, kind))));
    this.awaitsHead = this.awaitsResponse = request !== undefined;
    this.sessionId = sessionIn(options.rtsp?.sessionId);
    this.packetsLeft = options.rtsp?.packets ?? (request ? 0 : 1);
    this.endIfSatisfied();
  }

  /** Whether it has had all that it needs of the connection. */
  get satisfied(): boolean {
    return !this.awaitsResponse && this.packetsLeft <= 0;
  }

  get wantsMore(): boolean {
    return !this.done && !this.satisfied;
  }

  /** Whether it takes the packets of this session, which is `undefined` if it is not known. */
  listensTo(sessionId: string | undefined): boolean {
    if (!this.wantsMore) return false;
    if (this.packetsLeft <= 0 && !this.transfer.options.rtsp?.onInterleaved) return false;
    return sessionId === undefined || this.sessionId === undefined || sessionId === this.sessionId;
  }

  /** Whether the next packet or piece of the body has to wait. If so, the transfer is woken when that changes. */
  isBlocked(): boolean {
    return this.guard(() => this.busy || !this.transfer.wantsBody()) ?? false;
  }

  /** Takes some of `bytes`, and gives the head if that completes one. Throws on a bad head or CSeq. */
  takeHead(bytes: ByteQueue): Head | undefined {
    const { head } = this.parser;
    this.guard(() => this.transfer.heard());
    try {
      const rest = this.parser.parse(bytes.shift()!);
      if (rest === undefined) return undefined;
      bytes.unshift(rest);
      if (head.status >= 200) this.check(head);
    } catch (error) {
      this.recordHead(head);
      throw error;
    }
    this.recordHead(head);
    if (head.status < 200) this.parser = this.parser.following('rtsp');
    else this.guard(() => this.onFinalHead(head));
    return head;
  }

  onBody(piece: Buffer): void {
    if (!this.challenged) this.guard(() => this.transfer.write(piece));
  }

  onResponseEnd(): void {
    this.awaitsResponse = false;
    this.endIfSatisfied();
  }

  onPacket(channel: number, packet: Buffer): void {
    this.guard(() => {
      const { transfer } = this;
      const { onInterleaved } = transfer.options.rtsp ?? {};
      transfer.heard();
      transfer.trace?.('data-in', packet);
      const pending = callUser(transfer, 'rtsp.onInterleaved', () => onInterleaved?.(channel, packet));
      this.busy = pending !== undefined;
      void pending?.then(() => {
        this.busy = false;
        this.endIfSatisfied();
        transfer.wake();
      });
      this.packetsLeft--;
      this.endIfSatisfied();
    });
  }

  /** No more packets will come: the session was torn down, or the server has closed between two messages. */
  onStreamEnd(): void {
    if (this.done || this.awaitsResponse) return;
    if (this.packetsLeft === Infinity) this.packetsLeft = 0;
    if (this.packetsLeft <= 0) return this.endIfSatisfied();
    this.fail(new TransferError(Code.PartialFile, `the stream ended with ${this.packetsLeft} packets to come`));
  }

  fail(error: unknown): void {
    if (this.done) return;
    this.failure = { error };
    this.end();
  }

  /** The transfer has left, perhaps early. The rest of its response is read and dropped. */
  onDetached(): void {
    this.done = true;
  }

  /** For the transfer's dialogue, once the exchange is done. */
  finish(): void {
    if (this.failure) throw this.failure.error;
    if (this.challenged) this.transfer.repeat();
  }

  /** Runs `work` unless the exchange is done, and fails the exchange if it throws. */
  private guard<Result>(work: () => Result): Result | undefined {
    try {
      return this.done ? undefined : work();
    } catch (error) {
      this.fail(error);
      return undefined;
    }
  }

  private check({ headers, chunked }: Head): void {
    if (chunked) throw weird('the response is chunked, which RTSP does not allow');
    const { sequence } = this.request!;
    const given = headers.getAll('cseq');
    if (given.length > 0 && given.every((value) => /^\d+$/.test(value) && Number(value) === sequence)) return;
    const got = given.length === 0 ? 'no CSeq' : `the CSeq ${excerpt(given.join(', '))}`;
    throw new TransferError(Code.RtspCseqError, `the answer to request ${sequence} has ${got}`);
  }

  /** Gives the transfer the status and the headers, even of a head that is then rejected. */
  private recordHead({ status, headers, size }: Head): void {
    if (this.done) return;
    this.transfer.status = status;
    this.transfer.headers = headers;
    this.transfer.headerBytes += size;
  }

  private onFinalHead({ status, headers, contentLength = 0 }: Head): void {
    const { transfer } = this;
    this.awaitsHead = false;
    this.challenged = this.request!.authenticator.review(status, headers);
    if (this.challenged || status >= 300) this.packetsLeft = 0;
    if (this.challenged) return;
    this.noteSession(sessionIn(headers.get('session')));
    if (transfer.options.failOnError && status >= 400) {
      throw new TransferError(Code.HttpReturnedError, `the server answered with status ${status}`);
    }
    if (status === 304) transfer.note({ conditionUnmet: true });
    transfer.beginBody(contentLength);
  }

  private noteSession(sessionId: string | undefined): void {
    if (sessionId === undefined) return;
    if (this.sessionId === undefined || sessionId === this.sessionId) return this.transfer.note({ sessionId });
    const message = `the answer is for the session ${excerpt(sessionId)}, not for ${excerpt(this.sessionId)}`;
    throw new TransferError(Code.RtspSessionError, message);
  }

  private endIfSatisfied(): void {
    if (this.satisfied && !this.busy) this.end();
  }

  private end(): void {
    this.done = true;
    this.transfer.wake();
  }
}

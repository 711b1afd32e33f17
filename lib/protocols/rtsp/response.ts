import { Code } from '../../../include-types/index.js';
import { TransferError } from '../../errors/transfer-error.js';
import type { ByteQueue } from '../../wire/byte-queue.js';
import { type Head, weird } from '../../wire/http/head.js';
import { HeadParser } from '../../wire/http/head-parser.js';
import { excerpt } from '../../wire/http/latin1.js';
import type { RtspExchange } from './exchange.js';

/** Reads the response to one request, even if its transfer has ended, so that the next message can be found. */
export class RtspResponseReader {
  /** The final head, once it has come. */
  head: Head | undefined = undefined;
  /** Set in the middle of a message, where a `$` does not start an interleaved packet. */
  inMessage = false;
  private parser: HeadParser;
  private remaining = 0;

  constructor(readonly exchange: RtspExchange) {
    const { options, header } = exchange.transfer;
    this.parser = new HeadParser(options, 'rtsp', header && ((line, kind) => exchange.guard(() => header(line, kind))));
  }

  get complete(): boolean {
    return this.head !== undefined && this.remaining === 0;
  }

  /** Takes some of `bytes`, or returns false if the transfer wants none now. Throws on a bad head or CSeq. */
  take(bytes: ByteQueue): boolean {
    const { exchange } = this;
    if (this.head === undefined) this.takeHead(bytes);
    else if (exchange.isBlocked()) return false;
    else {
      const piece = bytes.shift(this.remaining)!;
      this.remaining -= piece.length;
      exchange.onBody(piece);
    }
    return true;
  }

  /** The error for a close before its end. */
  closedEarly(): TransferError {
    const where = this.head ? `with ${this.remaining} bytes of the body to come` : 'inside the head of the response';
    if (this.inMessage) return new TransferError(Code.PartialFile, `the connection closed ${where}`);
    return new TransferError(Code.GotNothing, 'the server closed the connection without an answer');
  }

  private takeHead(bytes: ByteQueue): void {
    const { exchange } = this;
    const { head } = this.parser;
    this.inMessage = true;
    exchange.guard(() => exchange.transfer.heard());
    try {
      const rest = this.parser.parse(bytes.shift()!);
      if (rest === undefined) return;
      bytes.unshift(rest);
      if (head.status >= 200) this.check(head);
    } catch (error) {
      exchange.recordHead(head);
      throw error;
    }
    if (head.status < 200) {
      this.parser = this.parser.following('rtsp');
      this.inMessage = false;
    } else {
      this.head = head;
      // RFC 2326, section 4.4: a message without a Content-Length has no body.
      this.remaining = head.contentLength ?? 0;
    }
    exchange.onHead(head);
  }

  private check({ headers, chunked }: Head): void {
    if (chunked) throw weird('the response is chunked, which RTSP does not allow');
    const { sequence } = this.exchange.request!;
    const given = headers.getAll('cseq');
    if (given.length > 0 && given.every((value) => /^\d+$/.test(value) && Number(value) === sequence)) return;
    const got = given.length === 0 ? 'no CSeq' : `the CSeq ${excerpt(given.join(', '))}`;
    throw new TransferError(Code.RtspCseqError, `the answer to request ${sequence} has ${got}`);
  }
}

import { Code, type Connection, type Dialogue, type Multiplexer } from '../../../include-types/index.js';
import { TransferError, weird } from '../../errors/transfer-error.js';
import { ByteQueue } from '../../wire/byte-queue.js';
import type { Head } from '../../wire/http/head.js';
import { listMembers } from '../../wire/http/headers.js';
import { excerpt } from '../../wire/http/latin1.js';
import type { RtspExchange } from './exchange.js';
import { sessionIn } from './request.js';

/** RFC 2326, section 10.12: a dollar sign, a channel, and a length in two bytes. */
const DOLLAR = 0x24;
const PACKET_HEADER_BYTES = 4;
/** Some cameras put these behind a message. */
const PADDING = [0x00, 0x0a, 0x0d];
const CHANNELS = /;\s*interleaved=(\d{1,3})(?:-(\d{1,3}))?/i;

/**
 * Runs an RTSP connection. Responses come in the order of their requests, with packets in between, so one transfer can
 * take a stream while others keep its session alive or end it. With no transfer attached, packets wait for the next.
 */
export class RtspMultiplexer implements Multiplexer {
  capacity = Infinity;
  private readonly bytes = new ByteQueue();
  private readonly exchanges = new Set<RtspExchange>();
  /** In order. Each response is read even if its transfer has ended, so that the next message can be found. */
  private readonly unanswered: RtspExchange[] = [];
  private readonly reading = this.readMessages();
  /** The session that each channel was set up for. */
  private readonly sessions: (string | undefined)[] = [];
  private sequence = 0;
  private failure: { readonly error: unknown } | undefined = undefined;

  constructor(private readonly connection: Connection) {
    connection.multiplex(this);
  }

  /** The CSeq for a request: the one that is wanted, or one more than the last. */
  nextSequence(wanted: number | undefined): number {
    return (this.sequence = wanted ?? this.sequence + 1);
  }

  /** Call it in the same step that sent the exchange's request. */
  attach(exchange: RtspExchange): void {
    if (this.failure) return exchange.fail(this.failure.error);
    this.exchanges.add(exchange);
    if (exchange.request) this.unanswered.push(exchange);
  }

  detach(exchange: RtspExchange): void {
    // Its answer may never come, and every later request would wait behind it.
    if (exchange.awaitsHead) this.capacity = 0;
    exchange.onDetached();
    this.exchanges.delete(exchange);
    this.connection.wake();
  }

  advance(): void {
    this.reading.next();
  }

  abandon(error: unknown): void {
    this.failure = { error };
    for (const exchange of this.exchanges) if (!exchange.satisfied) exchange.fail(error);
  }

  private *readMessages(): Dialogue {
    for (;;) {
      while (!this.has(1)) yield;
      const [first] = this.bytes.peek(1);
      if (first === DOLLAR) while (!this.takePacket()) yield;
      else if (PADDING.includes(first)) this.bytes.shift(1);
      else yield* this.readResponse();
    }
  }

  /** Gives false if the packet has not come whole, or has to wait. */
  private takePacket(): boolean {
    const { bytes } = this;
    if (!this.has(PACKET_HEADER_BYTES, 'inside a packet')) return false;
    const header = bytes.peek(PACKET_HEADER_BYTES);
    const [channel, size] = [header[1], header.readUInt16BE(2)];
    if (!this.has(PACKET_HEADER_BYTES + size, 'inside a packet')) return false;
    const exchanges = [...this.exchanges];
    const listener = exchanges.find((exchange) => exchange.listensTo(this.sessions[channel]));
    if (listener ? listener.isBlocked() : !exchanges.some((exchange) => exchange.wantsMore)) return false;
    bytes.take(PACKET_HEADER_BYTES);
    const packet = bytes.take(size);
    listener?.onPacket(channel, packet);
    return true;
  }

  private *readResponse(): Dialogue {
    const { bytes } = this;
    const exchange = this.unanswered.at(0);
    if (!exchange) throw weird(`the server sent ${excerpt(bytes.peek(60).toString('latin1'))} unasked`);
    let head;
    while (!(head = exchange.takeHead(bytes))) {
      while (!this.has(1, 'inside the head of the response')) yield;
    }
    if (head.status < 200) return;
    // RFC 2326, section 4.4: a message without a Content-Length has no body.
    for (let left = head.contentLength ?? 0; left > 0;) {
      while (!this.has(1, `with ${left} bytes of the body to come`) || exchange.isBlocked()) yield;
      const piece = bytes.shift(left)!;
      left -= piece.length;
      exchange.onBody(piece);
    }
    this.finish(this.unanswered.shift()!, head);
  }

  private finish(exchange: RtspExchange, { status, headers }: Head): void {
    if (listMembers(headers.get('connection') ?? '').includes('close')) this.capacity = 0;
    exchange.onResponseEnd();
    if (status >= 300) return;
    const { method } = exchange.transfer.options;
    if (method === 'SETUP') {
      const channels = CHANNELS.exec(headers.get('transport') ?? '')?.slice(1) ?? [];
      for (const channel of channels) if (channel) this.sessions[Number(channel)] = sessionIn(headers.get('session'));
    } else if (method === 'TEARDOWN') {
      for (const other of this.exchanges) if (other.sessionId === exchange.sessionId) other.onStreamEnd();
    }
  }

  /** Receives until `bytes` holds `size`, and gives whether it does. `where` is the place in a message, if in one. */
  private has(size: number, where?: string): boolean {
    while (this.bytes.length < size) {
      const piece = this.connection.receive();
      if (piece === undefined) return false;
      if (piece === null) throw this.closed(where);
      this.bytes.pushCopy(piece);
    }
    return true;
  }

  /** Ends the exchanges for which the close is the end of the stream, and gives the error for the others. */
  private closed(where: string | undefined): TransferError {
    if (where) return new TransferError(Code.PartialFile, `the connection closed ${where}`);
    for (const exchange of this.exchanges) exchange.onStreamEnd();
    const missing = this.unanswered.length > 0 ? ' without an answer' : '';
    return new TransferError(Code.GotNothing, `the server closed the connection${missing}`);
  }
}

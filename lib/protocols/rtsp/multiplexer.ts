import { Code, type Connection, type Multiplexer } from '../../../include-types/index.js';
import { TransferError } from '../../errors/transfer-error.js';
import { ByteQueue } from '../../wire/byte-queue.js';
import { weird } from '../../wire/http/head.js';
import { listMembers } from '../../wire/http/headers.js';
import { excerpt } from '../../wire/http/latin1.js';
import type { RtspExchange } from './exchange.js';
import { RtspResponseReader } from './response.js';
import { sessionIn } from './request.js';

/** RFC 2326, section 10.12: a dollar sign, a channel, and a length in two bytes. */
const DOLLAR = 0x24;
const PACKET_HEADER_BYTES = 4;
/** Some cameras put these behind a message. */
const PADDING = [0x00, 0x0a, 0x0d];
const CHANNELS = /;\s*interleaved=(\d{1,3})(?:-(\d{1,3}))?/i;

type Step = 'progress' | 'needs bytes' | 'blocked';

/**
 * Runs an RTSP connection. Responses come in the order of their requests, with packets in between, so one transfer can
 * take a stream while others keep its session alive or end it. With no transfer attached, packets wait for the next.
 */
export class RtspMultiplexer implements Multiplexer {
  capacity = Infinity;
  private readonly bytes = new ByteQueue();
  private readonly exchanges = new Set<RtspExchange>();
  private readonly responses: RtspResponseReader[] = [];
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
    if (exchange.request) this.responses.push(new RtspResponseReader(exchange));
  }

  detach(exchange: RtspExchange): void {
    // Its answer may never come, and every later request would wait behind it.
    if (exchange.awaitsHead) this.capacity = 0;
    exchange.onDetached();
    this.exchanges.delete(exchange);
    this.connection.wake();
  }

  advance(): void {
    for (let step; (step = this.step()) !== 'blocked';) {
      if (step === 'progress') continue;
      const piece = this.connection.receive();
      if (piece === undefined) return;
      if (piece === null) throw this.closed();
      this.bytes.pushCopy(piece);
    }
  }

  abandon(error: unknown): void {
    this.failure = { error };
    for (const exchange of this.exchanges) if (!exchange.satisfied) exchange.fail(error);
  }

  private step(): Step {
    if (this.bytes.length === 0) return 'needs bytes';
    const response = this.responses.at(0);
    if (!response?.inMessage) {
      const [first] = this.bytes.peek(1);
      if (first === DOLLAR) return this.takePacket();
      if (PADDING.includes(first)) return (this.bytes.shift(1), 'progress');
    }
    if (!response) throw weird(`the server sent ${excerpt(this.bytes.peek(60).toString('latin1'))} unasked`);
    if (!response.take(this.bytes)) return 'blocked';
    if (response.complete) this.finish(this.responses.shift()!);
    return 'progress';
  }

  private takePacket(): Step {
    const { bytes } = this;
    if (bytes.length < PACKET_HEADER_BYTES) return 'needs bytes';
    const header = bytes.peek(PACKET_HEADER_BYTES);
    const [channel, size] = [header[1], header.readUInt16BE(2)];
    if (bytes.length < PACKET_HEADER_BYTES + size) return 'needs bytes';
    const exchanges = [...this.exchanges];
    const listener = exchanges.find((exchange) => exchange.listensTo(this.sessions[channel]));
    if (listener ? listener.isBlocked() : !exchanges.some((exchange) => exchange.wantsMore)) return 'blocked';
    bytes.take(PACKET_HEADER_BYTES);
    const packet = bytes.take(size);
    listener?.onPacket(channel, packet);
    return 'progress';
  }

  private finish({ exchange, head }: RtspResponseReader): void {
    const { status, headers } = head!;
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

  /** Ends the exchanges for which the close is the end of the stream, and gives the error for the others. */
  private closed(): TransferError {
    const response = this.responses.at(0);
    if (this.bytes.length > 0) return new TransferError(Code.PartialFile, 'the connection closed inside a packet');
    if (!response?.inMessage) for (const exchange of this.exchanges) exchange.onStreamEnd();
    return response?.closedEarly() ?? new TransferError(Code.GotNothing, 'the server closed the connection');
  }
}

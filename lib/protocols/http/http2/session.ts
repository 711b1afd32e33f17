import { Code, type Connection, Defaults, type Multiplexer } from '../../../../include-types/index.js';
import type { Platform, Transfer } from '../../../../include-types/index.js';
import { excerpt } from '../../../wire/http/latin1.js';
import { SlotMap } from '../../../collections/slot-map.js';
import { type HttpRequest, NotProcessed, type Wire } from '../wire.js';
import { afterClose, afterGoAway, afterReset, type GoAway } from './endings.js';
import { connectionError, ErrorCode, errorName, Http2Error, windowOverflow } from './errors.js';
import { type FrameListener, FrameReader, type Settings } from './frame-reader.js';
import { DEFAULT_WINDOW, FrameType, MAX_31_BITS, Setting } from './frames.js';
import type { HeaderField } from './hpack/tables.js';
import { Liveness } from './liveness.js';
import { Outbound } from './outbound.js';
import { INITIAL_WINDOW } from './receive-window.js';
import { reportHead, writeHead } from './request-head.js';
import { Http2Sender } from './sender.js';
import { Http2Stream, type StreamOwner } from './stream.js';

/**
 * The connection's window is wide, and is credited as bytes arrive. The streams' windows alone hold the server back,
 * so a paused stream never stops another.
 */
const CONNECTION_WINDOW = 2 ** 30;
/** A server that turns a stream away within its own limit is in trouble, so the next try gets a new connection. */
const RETIRING: readonly number[] = [
  ErrorCode.REFUSED_STREAM,
  ErrorCode.ENHANCE_YOUR_CALM,
  ErrorCode.HTTP_1_1_REQUIRED,
];

/** The client's end of an HTTP/2 connection (RFC 9113). It routes frames to streams, and reads only in `advance`. */
export class Http2Session implements Wire, Multiplexer, FrameListener, StreamOwner {
  readonly version = '2';
  readonly outbound: Outbound;
  /** Until the server's SETTINGS have come, only the request that opened the connection is sent. */
  provisional = true;
  private readonly reader = new FrameReader(this);
  private readonly streams = new SlotMap<Http2Stream>();
  private readonly liveness: Liveness;
  private nextStreamId = 1;
  private streamLimit = 1;
  private initialSendWindow = DEFAULT_WINDOW;
  private uncredited = 0;
  private retired = false;
  private hasAnswered = false;
  private goAway: GoAway | undefined = undefined;

  constructor(
    private readonly connection: Connection,
    platform: Platform,
  ) {
    this.liveness = new Liveness(platform);
    this.outbound = new Outbound(connection);
    connection.multiplex(this);
    this.outbound.frames.preface(INITIAL_WINDOW);
    this.outbound.frames.windowUpdate(0, CONNECTION_WINDOW - DEFAULT_WINDOW);
  }

  get capacity(): number {
    return this.retired || this.nextStreamId > MAX_31_BITS || this.liveness.dead ? 0 : this.streamLimit;
  }

  /** Well above any transfer's own limit, so that a head which is merely too large costs only its stream. */
  get maxBlockBytes(): number {
    let limit: number = Defaults.maxHeaderBytes;
    for (const { transfer } of this.streams.values()) limit = Math.max(limit, transfer.options.maxHeaderBytes ?? 0);
    return 2 * limit;
  }

  isReadyFor(transfer: Transfer): boolean {
    return this.liveness.isSettledFor(transfer);
  }

  open(transfer: Transfer, request: HttpRequest): Http2Stream {
    if (this.streams.size >= this.capacity) {
      throw new NotProcessed(Code.SendError, 'the HTTP/2 connection takes no more streams', 'full');
    }
    reportHead(transfer, request);
    const { outbound, nextStreamId: id } = this;
    writeHead(outbound.frames, id, transfer, request);
    const sender = request.body && new Http2Sender(outbound, id, transfer, request.body, this.initialSendWindow);
    return this.addStream(transfer, request, sender);
  }

  /** Makes a stream for a request that is on its way. */
  addStream(transfer: Transfer, request: HttpRequest, sender?: Http2Sender): Http2Stream {
    const stream = new Http2Stream(this, this.nextStreamId, transfer, request, sender);
    this.streams.set(stream.id, stream);
    this.nextStreamId += 2;
    return stream;
  }

  forget({ id, answered }: Http2Stream): void {
    this.streams.delete(id);
    this.hasAnswered ||= answered;
  }

  checkLiveness(): void {
    if (this.liveness.startPing()) this.outbound.frames.ping();
  }

  shutDown(): void {
    this.outbound.goAway(ErrorCode.NO_ERROR);
  }

  advance(): void {
    let bytes;
    try {
      while ((bytes = this.connection.receive())) {
        this.liveness.onReceived();
        this.reader.push(bytes);
      }
    } catch (error) {
      if (error instanceof Http2Error) this.outbound.goAway(error.reason);
      throw error;
    }
    if (bytes === null) {
      this.closeAll();
      throw afterClose(this.goAway);
    }
    this.outbound.flush();
  }

  abandon(error: unknown): void {
    // A server that sends GOAWAY with an error often resets the connection too. The GOAWAY is the better message.
    const explained = this.goAway !== undefined && this.goAway.reason !== ErrorCode.NO_ERROR;
    this.closeAll(explained ? undefined : error);
  }

  onData(streamId: number, chunk: Buffer, padding: number, ends: boolean): void {
    this.uncredited += chunk.length + padding;
    if (this.uncredited >= CONNECTION_WINDOW / 2) {
      this.outbound.frames.windowUpdate(0, this.uncredited);
      this.uncredited = 0;
    }
    const stream = this.find(streamId);
    try {
      stream?.onData(chunk, padding, ends);
    } catch (error) {
      stream!.fail(error);
    }
  }

  onHeaders(streamId: number, fields: HeaderField[], ends: boolean): void {
    const stream = this.find(streamId);
    try {
      stream?.onHeaders(fields, ends);
    } catch (error) {
      stream!.fail(error);
    }
  }

  onWindowUpdate(streamId: number, increment: number): void {
    if (streamId === 0) return this.outbound.credit(increment);
    const stream = this.find(streamId);
    if (stream?.sender?.credit(increment) === false) stream.fail(windowOverflow(Code.Http2Stream));
  }

  onStreamError(streamId: number, error: Http2Error): void {
    this.streams.get(streamId)?.fail(error);
  }

  onReset(streamId: number, reason: number): void {
    const stream = this.find(streamId);
    if (RETIRING.includes(reason)) this.retired = true;
    stream?.onClosed(afterReset(reason, stream.answered, this.tookOthersBefore(stream)));
  }

  onSettings(settings: Settings): void {
    if (this.provisional) this.streamLimit = MAX_31_BITS;
    this.provisional = false;
    let window = this.initialSendWindow;
    for (const [setting, value] of settings) {
      if (setting === Setting.HEADER_TABLE_SIZE) this.outbound.frames.encoder.resize(value);
      else if (setting === Setting.MAX_CONCURRENT_STREAMS) this.streamLimit = value;
      else if (setting === Setting.INITIAL_WINDOW_SIZE) window = value;
    }
    for (const { sender } of this.streams.values()) {
      if (sender?.credit(window - this.initialSendWindow) === false) throw windowOverflow(Code.Http2);
    }
    this.initialSendWindow = window;
    this.outbound.acknowledge(FrameType.SETTINGS);
  }

  onSettingsAcknowledged(): void {
    this.liveness.measureRoundTrip();
  }

  onPing(data: Buffer): void {
    this.outbound.acknowledge(FrameType.PING, data);
  }

  onGoAway(lastStreamId: number, reason: number, debugData: Buffer): void {
    const detail = debugData.length > 0 ? `, ${excerpt(debugData.toString('latin1'))}` : '';
    this.goAway = { lastStreamId, reason, description: `GOAWAY (${errorName(reason)}${detail})` };
    this.retired = true;
    for (const stream of this.streams.values()) {
      if (stream.id > lastStreamId) stream.onClosed(afterGoAway(this.goAway, stream.answered));
    }
  }

  /** `undefined` for a stream that is closed: frames that were on their way by then are dropped. */
  private find(streamId: number): Http2Stream | undefined {
    const stream = this.streams.get(streamId);
    if (stream || (streamId % 2 === 1 && streamId < this.nextStreamId)) return stream;
    throw connectionError(ErrorCode.PROTOCOL_ERROR, `a frame on stream ${streamId}, which was never opened`);
  }

  private tookOthersBefore(stream: Http2Stream): boolean {
    return this.hasAnswered || this.streams.values().next().value !== stream;
  }

  /** Without an `error`, it is the server that has closed the connection. */
  private closeAll(error?: unknown): void {
    this.retired = true;
    this.liveness.settle();
    // GOAWAY does not say which stream it objects to, and the server may have acted on the others.
    const alone = this.streams.size === 1;
    for (const stream of this.streams.values()) {
      const repeatable = alone || stream.transfer.safeToRetry;
      stream.onClosed(error ?? afterClose(this.goAway, { answered: stream.answered, repeatable }));
    }
  }
}

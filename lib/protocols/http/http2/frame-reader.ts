import { connectionError, ErrorCode, type Http2Error, streamError } from './errors.js';
import { type FrameHeader, type FrameSink, FrameSplitter } from './frame-splitter.js';
import { Flag, frameName, FrameType, MAX_31_BITS, MAX_PAYLOAD_BYTES, Setting, SETTING_BYTES } from './frames.js';
import type { Settings } from './frames.js';
import { HpackDecoder } from './hpack/decoder.js';
import type { HeaderField } from './hpack/tables.js';
import { Output } from './output.js';

/** Is told of each well-formed frame. Buffers are lent. */
export interface FrameListener {
  /** The most that a header block may take up before it is decoded. */
  readonly maxBlockBytes: number;
  /** A piece of a body. `padding` is what its frame takes of the windows besides. */
  onData(streamId: number, chunk: Buffer, padding: number, ends: boolean): void;
  onHeaders(streamId: number, fields: HeaderField[], ends: boolean): void;
  onReset(streamId: number, reason: number): void;
  onWindowUpdate(streamId: number, increment: number): void;
  onStreamError(streamId: number, error: Http2Error): void;
  onSettings(settings: Settings): void;
  onSettingsAcknowledged(): void;
  onPing(data: Buffer): void;
  onGoAway(lastStreamId: number, reason: number, debugData: Buffer): void;
}

const PRIORITY_BYTES = 5;
/** What each CONTINUATION counts as at least, so that a flood of empty ones meets the limit on the block. */
const CONTINUATION_COST = 1024;

const { DATA, HEADERS, PRIORITY, RST_STREAM, SETTINGS, PUSH_PROMISE, PING, GOAWAY, WINDOW_UPDATE, CONTINUATION } =
  FrameType;

const protocolError = (what: string): Http2Error => connectionError(ErrorCode.PROTOCOL_ERROR, what);

const wrongSize = ({ type, length }: FrameHeader): Http2Error =>
  connectionError(ErrorCode.FRAME_SIZE_ERROR, `${frameName(type)} of ${length} bytes`);

/** A header block that goes on in CONTINUATION frames. */
interface OpenBlock {
  readonly streamId: number;
  readonly ends: boolean;
  readonly fragments: Output;
  cost: number;
}

/** Reads what a server sends, and holds each frame to the rules of RFC 9113 section 6. It throws connection errors. */
export class FrameReader implements FrameSink {
  private readonly splitter = new FrameSplitter(this);
  private readonly decoder = new HpackDecoder();
  private block: OpenBlock | undefined = undefined;

  constructor(private readonly listener: FrameListener) {}

  push(bytes: Buffer): void {
    this.splitter.push(bytes);
  }

  begin(header: FrameHeader): void {
    const { type, streamId } = header;
    if (this.block ? type !== CONTINUATION || streamId !== this.block.streamId : type === CONTINUATION) {
      throw protocolError(`${frameName(type)} ${this.block ? 'inside' : 'outside'} a header block`);
    }
    if (type === PUSH_PROMISE) throw protocolError('PUSH_PROMISE, though push is turned off');
    if (type === WINDOW_UPDATE || type > CONTINUATION) return;
    const forConnection = type === SETTINGS || type === PING || type === GOAWAY;
    if (forConnection !== (streamId === 0)) throw protocolError(`${frameName(type)} on stream ${streamId}`);
  }

  data({ streamId, flags }: FrameHeader, bytes: Buffer, start: number, end: number, last: boolean): void {
    const chunk = end - start === bytes.length ? bytes : bytes.subarray(start, end);
    this.listener.onData(streamId, chunk, 0, last && (flags & Flag.END_STREAM) !== 0);
  }

  payload(header: FrameHeader, bytes: Buffer, start: number, end: number): void {
    const { listener } = this;
    const { streamId, flags, length } = header;
    switch (header.type) {
      case DATA: {
        const chunk = bytes.subarray(start + 1, end - paddingOf(header, bytes[start], 1));
        return listener.onData(streamId, chunk, length - chunk.length, (flags & Flag.END_STREAM) !== 0);
      }
      case HEADERS:
        return this.headers(header, bytes, start, end);
      case CONTINUATION:
        return this.continuation(flags, bytes, start, end);
      case PRIORITY:
        if (length === PRIORITY_BYTES) return;
        return listener.onStreamError(streamId, streamError(ErrorCode.FRAME_SIZE_ERROR, `PRIORITY of ${length} bytes`));
      case RST_STREAM:
        if (length !== 4) throw wrongSize(header);
        return listener.onReset(streamId, bytes.readUInt32BE(start));
      case SETTINGS:
        if (flags & Flag.ACK ? length > 0 : length % SETTING_BYTES > 0) throw wrongSize(header);
        return flags & Flag.ACK
          ? listener.onSettingsAcknowledged()
          : listener.onSettings(readSettings(bytes, start, end));
      case PING:
        if (length !== 8) throw wrongSize(header);
        return flags & Flag.ACK ? undefined : listener.onPing(bytes.subarray(start, end));
      case GOAWAY: {
        if (length < 8) throw wrongSize(header);
        const lastStreamId = bytes.readInt32BE(start) & MAX_31_BITS;
        return listener.onGoAway(lastStreamId, bytes.readUInt32BE(start + 4), bytes.subarray(start + 8, end));
      }
      case WINDOW_UPDATE:
        if (length !== 4) throw wrongSize(header);
        return this.windowUpdate(streamId, bytes.readInt32BE(start) & MAX_31_BITS);
    }
  }

  private headers(header: FrameHeader, bytes: Buffer, start: number, end: number): void {
    const { streamId, flags } = header;
    const prefix = (flags & Flag.PADDED ? 1 : 0) + (flags & Flag.PRIORITY ? PRIORITY_BYTES : 0);
    end -= paddingOf(header, flags & Flag.PADDED ? bytes[start] : 0, prefix);
    start += prefix;
    const ends = (flags & Flag.END_STREAM) !== 0;
    if (flags & Flag.END_HEADERS)
      return this.listener.onHeaders(streamId, this.decoder.decode(bytes, start, end), ends);
    this.block = { streamId, ends, fragments: new Output(), cost: 0 };
    this.continuation(0, bytes, start, end);
  }

  private continuation(flags: number, bytes: Buffer, start: number, end: number): void {
    const block = this.block!;
    const limit = this.listener.maxBlockBytes;
    block.cost += Math.max(end - start, CONTINUATION_COST);
    if (block.cost > limit) {
      const what = `a header block of over ${limit} bytes (see maxHeaderBytes), or too many CONTINUATION frames`;
      throw connectionError(ErrorCode.ENHANCE_YOUR_CALM, what);
    }
    block.fragments.append(bytes, start, end);
    if (!(flags & Flag.END_HEADERS)) return;
    this.block = undefined;
    this.listener.onHeaders(block.streamId, this.decoder.decode(block.fragments.take()), block.ends);
  }

  private windowUpdate(streamId: number, increment: number): void {
    if (increment > 0) return this.listener.onWindowUpdate(streamId, increment);
    const what = 'WINDOW_UPDATE with an increment of 0';
    if (streamId === 0) throw protocolError(what);
    this.listener.onStreamError(streamId, streamError(ErrorCode.PROTOCOL_ERROR, what));
  }
}

/** Gives `padding` back if it fits in the frame behind `prefix` bytes. */
function paddingOf(header: FrameHeader, padding: number, prefix: number): number {
  if (header.length < prefix) throw wrongSize(header);
  if (padding > header.length - prefix) throw protocolError(`${frameName(header.type)} with more padding than payload`);
  return padding;
}

function readSettings(bytes: Buffer, start: number, end: number): Settings {
  const settings: [number, number][] = [];
  for (let at = start; at < end; at += SETTING_BYTES) {
    const setting = bytes.readUInt16BE(at);
    const value = bytes.readUInt32BE(at + 2);
    if (setting === Setting.ENABLE_PUSH && value !== 0) throw protocolError(`ENABLE_PUSH set to ${value}`);
    if (setting === Setting.MAX_FRAME_SIZE && (value < MAX_PAYLOAD_BYTES || value >= 2 ** 24)) {
      throw protocolError(`MAX_FRAME_SIZE set to ${value}`);
    }
    if (setting === Setting.INITIAL_WINDOW_SIZE && value > MAX_31_BITS) {
      throw connectionError(ErrorCode.FLOW_CONTROL_ERROR, `INITIAL_WINDOW_SIZE set to ${value}`);
    }
    settings.push([setting, value]);
  }
  return settings;
}

import { GrowingBuffer } from '../../../wire/growing-buffer.js';
import { connectionError, ErrorCode, type Http2Error, streamError } from './errors.js';
import { Flag, FRAME_HEADER_BYTES, frameName, FrameType, MAX_31_BITS, MAX_PAYLOAD_BYTES, Setting } from './frames.js';
import { HpackDecoder } from './hpack/decoder.js';
import type { HeaderField } from './hpack/tables.js';

export type Settings = readonly (readonly [setting: number, value: number])[];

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
const SETTING_BYTES = 6;
/** What each CONTINUATION counts as at least, so that a flood of empty ones meets the limit on the block. */
const CONTINUATION_COST = 1024;

const { DATA, HEADERS, PRIORITY, RST_STREAM, SETTINGS, PUSH_PROMISE, PING, GOAWAY, WINDOW_UPDATE, CONTINUATION } =
  FrameType;

const protocolError = (what: string): Http2Error => connectionError(ErrorCode.PROTOCOL_ERROR, what);

/** A header block that goes on in CONTINUATION frames. */
interface OpenBlock {
  readonly streamId: number;
  readonly ends: boolean;
  readonly fragments: GrowingBuffer;
  cost: number;
}

/**
 * Cuts what a server sends into frames, and holds each to the rules of RFC 9113 section 6. It throws connection errors.
 * It copies only a header or a payload that spans two reads.
 */
export class FrameReader {
  private readonly decoder = new HpackDecoder();
  private block: OpenBlock | undefined = undefined;
  private first = true;
  // The header of the frame that is being read.
  private length = 0;
  private type = 0;
  private flags = 0;
  private streamId = 0;
  private inPayload = false;
  /** How much of the header, or of the payload, has come. */
  private seen = 0;
  private gathered: Buffer | undefined = undefined;

  constructor(private readonly listener: FrameListener) {}

  push(bytes: Buffer): void {
    // An empty payload is whole as soon as its header is.
    for (let at = 0; at < bytes.length || (this.inPayload && this.length === 0);) at = this.read(bytes, at);
  }

  /** Reads on in the header or the payload, to its end at most. Gives where it got to. */
  private read(bytes: Buffer, start: number): number {
    const { inPayload, seen } = this;
    const size = inPayload ? this.length : FRAME_HEADER_BYTES;
    const end = Math.min(bytes.length, start + size - seen);
    const last = seen + end - start === size;
    this.seen = last ? 0 : seen + end - start;

    if (inPayload && this.type === DATA && !(this.flags & Flag.PADDED)) {
      // These carry the bodies, so their pieces are passed on as they come.
      const chunk = end - start === bytes.length ? bytes : bytes.subarray(start, end);
      this.listener.onData(this.streamId, chunk, 0, last && this.endsStream);
    } else if (seen === 0 && last) {
      this.whole(bytes, start, end);
    } else {
      const gathered = this.gathered ?? Buffer.allocUnsafe(size);
      bytes.copy(gathered, seen, start, end);
      this.gathered = last ? undefined : gathered;
      if (last) this.whole(gathered, 0, size);
    }
    if (last) this.inPayload = !inPayload;
    return end;
  }

  private whole(bytes: Buffer, start: number, end: number): void {
    if (this.inPayload) this.payload(bytes, start, end);
    else this.header(bytes, start);
  }

  private get endsStream(): boolean {
    return (this.flags & Flag.END_STREAM) !== 0;
  }

  private header(bytes: Buffer, at: number): void {
    const length = (this.length = (bytes[at] << 16) | (bytes[at + 1] << 8) | bytes[at + 2]);
    const type = (this.type = bytes[at + 3]);
    this.flags = bytes[at + 4];
    const streamId = (this.streamId = bytes.readInt32BE(at + 5) & MAX_31_BITS);
    if (this.first && (type !== SETTINGS || this.flags & Flag.ACK)) {
      const what = bytes.toString('latin1', at, at + 5) === 'HTTP/' ? 'an HTTP/1 response' : frameName(type);
      throw protocolError(`${what} in place of its first SETTINGS`);
    }
    this.first = false;
    if (length > MAX_PAYLOAD_BYTES) throw this.wrongSize(`, where ${MAX_PAYLOAD_BYTES} are allowed`);
    if (this.block ? type !== CONTINUATION || streamId !== this.block.streamId : type === CONTINUATION) {
      throw protocolError(`${frameName(type)} ${this.block ? 'inside' : 'outside'} a header block`);
    }
    if (type === PUSH_PROMISE) throw protocolError('PUSH_PROMISE, though push is turned off');
    if (type === WINDOW_UPDATE || type > CONTINUATION) return;
    const forConnection = type === SETTINGS || type === PING || type === GOAWAY;
    if (forConnection !== (streamId === 0)) throw protocolError(`${frameName(type)} on stream ${streamId}`);
  }

  private payload(bytes: Buffer, start: number, end: number): void {
    const { listener, streamId, flags, length } = this;
    switch (this.type) {
      case DATA: {
        const chunk = bytes.subarray(start + 1, end - this.paddingOf(bytes[start], 1));
        return listener.onData(streamId, chunk, length - chunk.length, this.endsStream);
      }
      case HEADERS:
        return this.headers(bytes, start, end);
      case CONTINUATION:
        return this.continuation(bytes, start, end);
      case PRIORITY:
        if (length === PRIORITY_BYTES) return;
        return listener.onStreamError(streamId, streamError(ErrorCode.FRAME_SIZE_ERROR, `PRIORITY of ${length} bytes`));
      case RST_STREAM:
        if (length !== 4) throw this.wrongSize();
        return listener.onReset(streamId, bytes.readUInt32BE(start));
      case SETTINGS:
        if (flags & Flag.ACK ? length > 0 : length % SETTING_BYTES > 0) throw this.wrongSize();
        return flags & Flag.ACK
          ? listener.onSettingsAcknowledged()
          : listener.onSettings(readSettings(bytes, start, end));
      case PING:
        if (length !== 8) throw this.wrongSize();
        return flags & Flag.ACK ? undefined : listener.onPing(bytes.subarray(start, end));
      case GOAWAY: {
        if (length < 8) throw this.wrongSize();
        const lastStreamId = bytes.readInt32BE(start) & MAX_31_BITS;
        return listener.onGoAway(lastStreamId, bytes.readUInt32BE(start + 4), bytes.subarray(start + 8, end));
      }
      case WINDOW_UPDATE:
        if (length !== 4) throw this.wrongSize();
        return this.windowUpdate(streamId, bytes.readInt32BE(start) & MAX_31_BITS);
    }
  }

  private headers(bytes: Buffer, start: number, end: number): void {
    const { streamId, flags, endsStream: ends } = this;
    const prefix = (flags & Flag.PADDED ? 1 : 0) + (flags & Flag.PRIORITY ? PRIORITY_BYTES : 0);
    end -= this.paddingOf(flags & Flag.PADDED ? bytes[start] : 0, prefix);
    start += prefix;
    if (flags & Flag.END_HEADERS)
      return this.listener.onHeaders(streamId, this.decoder.decode(bytes, start, end), ends);
    this.block = { streamId, ends, fragments: new GrowingBuffer(), cost: 0 };
    this.continuation(bytes, start, end);
  }

  private continuation(bytes: Buffer, start: number, end: number): void {
    const block = this.block!;
    const limit = this.listener.maxBlockBytes;
    block.cost += Math.max(end - start, CONTINUATION_COST);
    if (block.cost > limit) {
      const what = `a header block of over ${limit} bytes (see maxHeaderBytes), or too many CONTINUATION frames`;
      throw connectionError(ErrorCode.ENHANCE_YOUR_CALM, what);
    }
    block.fragments.add(bytes.subarray(start, end));
    if (!(this.flags & Flag.END_HEADERS)) return;
    this.block = undefined;
    this.listener.onHeaders(block.streamId, this.decoder.decode(block.fragments.bytes()), block.ends);
  }

  private windowUpdate(streamId: number, increment: number): void {
    if (increment > 0) return this.listener.onWindowUpdate(streamId, increment);
    const what = 'WINDOW_UPDATE with an increment of 0';
    if (streamId === 0) throw protocolError(what);
    this.listener.onStreamError(streamId, streamError(ErrorCode.PROTOCOL_ERROR, what));
  }

  /** Gives `padding` back if it fits in the frame behind `prefix` bytes. */
  private paddingOf(padding: number, prefix: number): number {
    if (this.length < prefix) throw this.wrongSize();
    if (padding > this.length - prefix) throw protocolError(`${frameName(this.type)} with more padding than payload`);
    return padding;
  }

  private wrongSize(detail = ''): Http2Error {
    return connectionError(ErrorCode.FRAME_SIZE_ERROR, `${frameName(this.type)} of ${this.length} bytes${detail}`);
  }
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

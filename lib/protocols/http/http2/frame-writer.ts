import { MessageBuilder } from '../../../wire/builder.js';
import { Flag, FRAME_HEADER_BYTES, FrameType, MAX_PAYLOAD_BYTES, PREFACE, Setting } from './frames.js';
import { HpackEncoder } from './hpack/encoder.js';
import { Output } from './output.js';

/** Writes a client's frames one behind the other, so that all those of a turn go out in one write. */
export class FrameWriter {
  readonly output = new Output();
  readonly encoder = new HpackEncoder(this.output);
  private blockStart = 0;

  preface(window: number): void {
    this.output.append(Buffer.from(PREFACE));
    this.frame(FrameType.SETTINGS, 0, 0, clientSettings(window));
  }

  /** Give the fields to `encoder`, and then call `endHeaders`. */
  beginHeaders(): void {
    this.output.reserve(FRAME_HEADER_BYTES);
    this.blockStart = this.output.at += FRAME_HEADER_BYTES;
    this.encoder.beginBlock();
  }

  endHeaders(streamId: number, flags: number): void {
    const { output, blockStart } = this;
    const length = output.at - blockStart;
    output.at = blockStart - FRAME_HEADER_BYTES;
    if (length <= MAX_PAYLOAD_BYTES) {
      this.header(FrameType.HEADERS, flags | Flag.END_HEADERS, streamId, length);
      output.at += length;
      return;
    }
    const block = Buffer.from(output.bytes.subarray(blockStart, blockStart + length));
    this.frame(FrameType.HEADERS, flags, streamId, block.subarray(0, MAX_PAYLOAD_BYTES));
    this.frames(FrameType.CONTINUATION, Flag.END_HEADERS, streamId, block.subarray(MAX_PAYLOAD_BYTES));
  }

  data(streamId: number, bytes: Buffer, flags: number): void {
    this.frames(FrameType.DATA, flags, streamId, bytes);
  }

  reset(streamId: number, reason: number): void {
    this.numbers(FrameType.RST_STREAM, streamId, reason);
  }

  windowUpdate(streamId: number, increment: number): void {
    this.numbers(FrameType.WINDOW_UPDATE, streamId, increment);
  }

  /** The last stream id is 0, since the server opens none. */
  goAway(reason: number): void {
    this.numbers(FrameType.GOAWAY, 0, 0, reason);
  }

  ping(): void {
    this.numbers(FrameType.PING, 0, 0, 0);
  }

  frame(type: number, flags: number, streamId: number, payload: Buffer): void {
    this.header(type, flags, streamId, payload.length);
    this.output.append(payload);
  }

  private numbers(type: number, streamId: number, ...values: number[]): void {
    const { output } = this;
    this.header(type, 0, streamId, 4 * values.length);
    for (const value of values) output.at = output.reserve(4).writeUInt32BE(value, output.at);
  }

  /** As many frames as the payload needs, and one if it is empty. */
  private frames(type: number, lastFlags: number, streamId: number, payload: Buffer): void {
    this.output.reserve(payload.length + FRAME_HEADER_BYTES * Math.ceil(payload.length / MAX_PAYLOAD_BYTES));
    let at = 0;
    for (; payload.length - at > MAX_PAYLOAD_BYTES; at += MAX_PAYLOAD_BYTES) {
      this.frame(type, 0, streamId, payload.subarray(at, at + MAX_PAYLOAD_BYTES));
    }
    this.frame(type, lastFlags, streamId, payload.subarray(at));
  }

  private header(type: number, flags: number, streamId: number, length: number): void {
    const { output } = this;
    const bytes = output.reserve(FRAME_HEADER_BYTES);
    bytes.writeInt32BE((length << 8) | type, output.at);
    bytes[output.at + 4] = flags;
    output.at = bytes.writeInt32BE(streamId, output.at + 5);
  }
}

/** The payload of our SETTINGS, where `window` is that of each stream. */
export function clientSettings(window: number): Buffer {
  const payload = new MessageBuilder();
  payload.uint16(Setting.MAX_CONCURRENT_STREAMS).uint32(100);
  payload.uint16(Setting.INITIAL_WINDOW_SIZE).uint32(window);
  payload.uint16(Setting.ENABLE_PUSH).uint32(0);
  return payload.finish();
}

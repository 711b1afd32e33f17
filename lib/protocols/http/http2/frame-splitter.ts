import { connectionError, ErrorCode } from './errors.js';
import { Flag, FRAME_HEADER_BYTES, frameName, FrameType, MAX_31_BITS, MAX_PAYLOAD_BYTES } from './frames.js';

export interface FrameHeader {
  readonly length: number;
  readonly type: number;
  readonly flags: number;
  readonly streamId: number;
}

/** The header and the bytes are valid only during the call. */
export interface FrameSink {
  /** A frame starts. */
  begin(header: FrameHeader): void;
  /** A piece of a DATA frame without padding. These carry the bodies, so they are passed on as they come, uncopied. */
  data(header: FrameHeader, bytes: Buffer, start: number, end: number, last: boolean): void;
  /** The whole payload of any other frame. */
  payload(header: FrameHeader, bytes: Buffer, start: number, end: number): void;
}

/** Cuts a byte stream into frames. It copies only a header or a payload that spans two reads. */
export class FrameSplitter {
  private readonly header = { length: 0, type: 0, flags: 0, streamId: 0 };
  private readonly headerBytes = Buffer.allocUnsafe(FRAME_HEADER_BYTES);
  private gathered: Buffer | undefined = undefined;
  private inPayload = false;
  /** How much of the header, or of the payload, has come. */
  private seen = 0;
  private first = true;

  constructor(private readonly sink: FrameSink) {}

  push(bytes: Buffer): void {
    for (let at = 0; at < bytes.length;) {
      if (!this.inPayload) at = this.readHeader(bytes, at);
      if (this.inPayload && (at < bytes.length || this.header.length === 0)) at = this.readPayload(bytes, at);
    }
  }

  private readHeader(bytes: Buffer, at: number): number {
    if (this.seen === 0 && bytes.length - at >= FRAME_HEADER_BYTES) {
      this.begin(bytes, at);
      return at + FRAME_HEADER_BYTES;
    }
    const copied = bytes.copy(this.headerBytes, this.seen, at);
    this.seen += copied;
    if (this.seen === FRAME_HEADER_BYTES) this.begin(this.headerBytes, 0);
    return at + copied;
  }

  private begin(bytes: Buffer, at: number): void {
    const { header } = this;
    header.length = (bytes[at] << 16) | (bytes[at + 1] << 8) | bytes[at + 2];
    header.type = bytes[at + 3];
    header.flags = bytes[at + 4];
    header.streamId = bytes.readInt32BE(at + 5) & MAX_31_BITS;
    if (this.first && (header.type !== FrameType.SETTINGS || header.flags & Flag.ACK)) {
      const what = bytes.toString('latin1', at, at + 5) === 'HTTP/' ? 'an HTTP/1 response' : frameName(header.type);
      throw connectionError(ErrorCode.PROTOCOL_ERROR, `${what} in place of its first SETTINGS`);
    }
    if (header.length > MAX_PAYLOAD_BYTES) {
      const what = `${frameName(header.type)} of ${header.length} bytes, where ${MAX_PAYLOAD_BYTES} are allowed`;
      throw connectionError(ErrorCode.FRAME_SIZE_ERROR, what);
    }
    this.first = false;
    this.inPayload = true;
    this.seen = 0;
    this.sink.begin(header);
  }

  private readPayload(bytes: Buffer, start: number): number {
    const { header, seen } = this;
    const end = Math.min(bytes.length, start + header.length - seen);
    const last = seen + end - start === header.length;
    this.inPayload = !last;
    this.seen = last ? 0 : seen + end - start;

    if (header.type === FrameType.DATA && !(header.flags & Flag.PADDED)) {
      this.sink.data(header, bytes, start, end, last);
    } else if (seen === 0 && last) {
      this.sink.payload(header, bytes, start, end);
    } else {
      const gathered = this.gathered ?? Buffer.allocUnsafe(header.length);
      bytes.copy(gathered, seen, start, end);
      this.gathered = last ? undefined : gathered;
      if (last) this.sink.payload(header, gathered, 0, header.length);
    }
    return end;
  }
}

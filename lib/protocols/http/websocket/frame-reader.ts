import { CloseCode, FINAL, LENGTH_16, LENGTH_64, MASKED, MAX_CONTROL_BYTES, Opcode, WebSocketError } from './frames.js';

/** Is told of each well-formed frame. Buffers are lent. */
export interface WebSocketListener {
  /** A piece of a message, which may be empty if it is the `last`. */
  onData(piece: Buffer, text: boolean, last: boolean): void;
  onControl(opcode: number, payload: Buffer): void;
}

const RESERVED_BITS = 0x70;
const OPCODE_BITS = 0x0f;
const OPCODES: readonly number[] = Object.values(Opcode);
const MAX_HEADER_BYTES = 10;

/** Reads the frames of a server (RFC 6455 section 5). It copies only headers and control frames. */
export class WebSocketReader {
  /** The opcode of the message that has begun and not ended. */
  private message: number | undefined = undefined;
  private messageBytes = 0;
  private readonly header = Buffer.alloc(MAX_HEADER_BYTES);
  private headerLength = 0;
  private readonly control = Buffer.alloc(MAX_CONTROL_BYTES);
  private opcode = 0;
  private final = false;
  private length = 0;
  /** How much of the frame's payload is still to come. */
  private remaining = 0;

  constructor(
    private readonly listener: WebSocketListener,
    private readonly maxMessageBytes: number,
  ) {}

  get insideMessage(): boolean {
    return this.message !== undefined;
  }

  /** Reads from `at` to the end of one frame at most, so that the caller can stop after any. Gives where it got to. */
  read(bytes: Buffer, at: number): number {
    while (this.remaining === 0) {
      if (at === bytes.length) return at;
      if (this.addToHeader(bytes[at++])) break;
    }
    const end = Math.min(bytes.length, at + this.remaining);
    const seen = this.length - this.remaining;
    this.remaining -= end - at;
    if (this.opcode >= Opcode.Close) {
      bytes.copy(this.control, seen, at, end);
      if (this.remaining === 0) this.listener.onControl(this.opcode, this.control.subarray(0, this.length));
    } else {
      const last = this.final && this.remaining === 0;
      const text = this.message === Opcode.Text;
      if (last) this.message = undefined;
      if (last || end > at) this.listener.onData(bytes.subarray(at, end), text, last);
    }
    return end;
  }

  /** Returns whether the header is complete. */
  private addToHeader(byte: number): boolean {
    const { header } = this;
    header[this.headerLength++] = byte;
    if (this.headerLength < 2) return false;
    if (header[1] & MASKED) throw new WebSocketError('a masked frame');
    const short = header[1];
    if (this.headerLength < (short === LENGTH_64 ? MAX_HEADER_BYTES : short === LENGTH_16 ? 4 : 2)) return false;
    this.headerLength = 0;
    if (short === LENGTH_64) this.begin(header[0], Number(header.readBigUInt64BE(2)));
    else this.begin(header[0], short === LENGTH_16 ? header.readUInt16BE(2) : short);
    return true;
  }

  private begin(first: number, length: number): void {
    const opcode = (this.opcode = first & OPCODE_BITS);
    this.final = (first & FINAL) !== 0;
    this.length = this.remaining = length;
    if (first & RESERVED_BITS) throw new WebSocketError('a frame with a reserved bit set');
    if (!OPCODES.includes(opcode)) throw new WebSocketError(`a frame with the unknown opcode ${opcode}`);
    if (!Number.isSafeInteger(length)) throw new WebSocketError('a frame of an impossible length');
    if (opcode >= Opcode.Close) {
      if (!this.final) throw new WebSocketError('a control frame in fragments');
      if (length > MAX_CONTROL_BYTES) throw new WebSocketError(`a control frame of ${length} bytes`);
      return;
    }
    if (this.insideMessage !== (opcode === Opcode.Continuation)) {
      throw new WebSocketError(this.insideMessage ? 'a new message inside another' : 'a continuation of no message');
    }
    this.messageBytes = length + (this.insideMessage ? this.messageBytes : 0);
    this.message ??= opcode;
    const limit = this.maxMessageBytes;
    if (this.messageBytes <= limit) return;
    throw new WebSocketError(`a message of over ${limit} bytes (webSocket.maxMessageBytes)`, CloseCode.TooBig);
  }
}

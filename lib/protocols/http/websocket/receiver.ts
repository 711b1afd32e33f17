import { Code, Defaults } from '../../../../include-types/index.js';
import type { Connection, Transfer, WebSocketOptions } from '../../../../include-types/index.js';
import { callUser } from '../../../dialogue/call-user.js';
import { systemCode, TransferError } from '../../../errors/transfer-error.js';
import { GrowingBuffer } from '../../../wire/growing-buffer.js';
import { type WebSocketListener, WebSocketReader } from './frame-reader.js';
import { CloseCode, isCloseCode, Opcode, WebSocketError } from './frames.js';
import type { WebSocketSender } from './sender.js';

export interface CloseFrame {
  readonly code: number;
  readonly reason: string;
}

/** The receiving side of a WebSocket. It reads no further than the user is ready for. */
export class WebSocketReceiver implements WebSocketListener {
  /** The server's close frame, behind which nothing is read. */
  closeFrame: CloseFrame | undefined = undefined;
  private readonly reader: WebSocketReader;
  private readonly decodeText = strictDecoder();
  /** The pieces so far of a message for `onMessage`. */
  private collected: GrowingBuffer | undefined = undefined;
  /** What was left of a read when the user held the transfer back. */
  private rest: Buffer | undefined = undefined;
  private inCallback = false;

  constructor(
    private readonly transfer: Transfer,
    private readonly connection: Connection,
    private readonly options: WebSocketOptions,
    private readonly sender: WebSocketSender,
  ) {
    const limit = options.maxMessageBytes ?? (options.onMessage ? Defaults.maxMessageBytes : Infinity);
    this.reader = new WebSocketReader(this, limit);
  }

  get insideMessage(): boolean {
    return this.reader.insideMessage;
  }

  /** Reads what it can. Returns whether the user held it back; either way a wake-up is booked. */
  advance(): boolean {
    while (this.ready()) {
      const { rest } = this;
      const bytes = rest ?? this.connection.receive();
      if (bytes === undefined) return false;
      if (bytes === null) throw this.cutOff();
      this.rest = undefined;
      let at = 0;
      do at = this.reader.read(bytes, at);
      while (at < bytes.length && this.ready());
      if (at < bytes.length) this.rest = rest ? rest.subarray(at) : Buffer.from(bytes.subarray(at));
    }
    return true;
  }

  /** Without `onMessage`, the bytes are the transfer's body, and are passed on as they come. */
  onData(piece: Buffer, text: boolean, last: boolean): void {
    if (this.options.onMessage) return this.collect(piece, text, last);
    if (text) this.decodeText(piece, last);
    if (piece.length > 0) this.transfer.write(piece);
  }

  onControl(opcode: number, payload: Buffer): void {
    const { onPong } = this.options;
    if (opcode === Opcode.Close) this.closeFrame = readClose(payload);
    else if (opcode === Opcode.Ping) this.sender.answerPing(payload);
    else if (onPong) callUser(this.transfer, 'onPong', () => onPong(Buffer.from(payload), this.sender.channel));
  }

  private ready(): boolean {
    if (this.inCallback) this.transfer.holdBack();
    return !this.closeFrame && !this.inCallback && this.transfer.wantsBody();
  }

  private collect(piece: Buffer, text: boolean, last: boolean): void {
    this.transfer.trace?.('data-in', piece);
    if (last && text && !this.collected) return this.deliver(this.decodeText(piece));
    (this.collected ??= new GrowingBuffer()).add(piece);
    if (!last) return;
    const bytes = this.collected.bytes();
    this.collected = undefined;
    this.deliver(text ? this.decodeText(bytes) : bytes);
  }

  private deliver(message: string | Buffer): void {
    const settled = callUser(this.transfer, 'onMessage', () => this.options.onMessage!(message, this.sender.channel));
    this.inCallback = settled !== undefined;
    void settled?.then(() => {
      this.inCallback = false;
      this.transfer.wake();
    });
  }

  private cutOff(): TransferError {
    return this.insideMessage
      ? new TransferError(Code.PartialFile, 'the connection closed inside a WebSocket message')
      : new TransferError(Code.RecvError, 'the connection closed without a WebSocket close frame');
  }
}

function readClose(payload: Buffer): CloseFrame {
  if (payload.length === 0) return { code: CloseCode.None, reason: '' };
  if (payload.length === 1) throw new WebSocketError('a close frame of one byte');
  const code = payload.readUInt16BE(0);
  if (!isCloseCode(code)) throw new WebSocketError(`the invalid close code ${code}`);
  return { code, reason: strictDecoder()(payload.subarray(2)) };
}

/** Decodes UTF-8 that may come in pieces, and refuses whatever else. */
function strictDecoder(): (piece: Buffer, last?: boolean) => string {
  const decoder = new TextDecoder('utf-8', { fatal: true, ignoreBOM: true });
  return (piece, last = true) => {
    try {
      return decoder.decode(piece, { stream: !last });
    } catch (error) {
      if (systemCode(error) !== 'ERR_ENCODING_INVALID_ENCODED_DATA') throw error;
      throw new WebSocketError('text that is not UTF-8', CloseCode.InvalidText);
    }
  };
}

import { Code, Defaults } from '../../../../include-types/index.js';
import type { Connection, Transfer, WebSocketOptions } from '../../../../include-types/index.js';
import { callUser } from '../../../dialogue/call-user.js';
import { TransferError } from '../../../errors/transfer-error.js';
import { type WebSocketListener, WebSocketReader } from './frame-reader.js';
import { CloseCode, isCloseCode, Opcode, WebSocketError } from './frames.js';
import { BodySink, type MessageSink, StrictText, WholeMessages } from './messages.js';
import type { WebSocketSender } from './sender.js';

export interface CloseFrame {
  readonly code: number;
  readonly reason: string;
}

/** The receiving side of a WebSocket. It reads no further than the user is ready for. */
export class WebSocketReceiver implements WebSocketListener {
  /** The server's close frame, behind which nothing is read. */
  closeFrame: CloseFrame | undefined = undefined;
  private readonly reader = new WebSocketReader(this);
  private readonly sink: MessageSink;
  private readonly limit: number;
  /** What was left of a read when the user held the transfer back. */
  private rest: Buffer | undefined = undefined;
  private inCallback = false;
  private text = false;
  private messageBytes = 0;

  constructor(
    private readonly transfer: Transfer,
    private readonly connection: Connection,
    private readonly options: WebSocketOptions,
    private readonly sender: WebSocketSender,
  ) {
    const { onMessage, maxMessageBytes } = options;
    this.sink = onMessage ? new WholeMessages(transfer, (message) => this.deliver(message)) : new BodySink(transfer);
    this.limit = maxMessageBytes ?? (onMessage ? Defaults.maxMessageBytes : Infinity);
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

  onFragment(text: boolean, length: number): void {
    this.text = text;
    this.messageBytes += length;
    if (this.messageBytes <= this.limit) return;
    throw new WebSocketError(`a message of over ${this.limit} bytes (webSocket.maxMessageBytes)`, CloseCode.TooBig);
  }

  onData(piece: Buffer, last: boolean): void {
    if (last) this.messageBytes = 0;
    this.sink.add(piece, this.text, last);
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
  return { code, reason: new StrictText().decode(payload.subarray(2)) };
}

import { Code } from '../../../../include-types/index.js';
import type { Connection, Dialogue, Transfer, WebSocketOptions } from '../../../../include-types/index.js';
import { checkReplyDeadline, replyDeadline } from '../../../dialogue/bytes.js';
import { callUser } from '../../../dialogue/call-user.js';
import { TransferError } from '../../../errors/transfer-error.js';
import { CloseCode, WebSocketError } from './frames.js';
import { type CloseFrame, WebSocketReceiver } from './receiver.js';
import { WebSocketSender } from './sender.js';

/** How long a server that has closed, or broken the protocol, may go without reading what it is still sent. */
const CLOSE_TIMEOUT_MS = 2000;
const ORDERLY: readonly number[] = [CloseCode.Normal, CloseCode.GoingAway, CloseCode.None];

/** A WebSocket from its 101 to the end of its closing handshake (RFC 6455 section 7). */
export class WebSocketSession {
  private readonly options: WebSocketOptions;
  private readonly sender: WebSocketSender;
  private readonly receiver: WebSocketReceiver;

  constructor(
    private readonly transfer: Transfer,
    private readonly connection: Connection,
    protocol: string | undefined,
  ) {
    this.options = transfer.options.webSocket ?? {};
    this.sender = new WebSocketSender(transfer, this.options, protocol);
    this.receiver = new WebSocketReceiver(transfer, connection, this.options, this.sender);
  }

  *run(): Dialogue {
    const { transfer, options, sender } = this;
    try {
      transfer.beginBody();
      callUser(transfer, 'onOpen', () => options.onOpen?.(sender.channel));
      const frame = yield* this.untilCloseFrame();
      const failure = sender.closing ? undefined : this.failureIn(frame);
      sender.close(frame.code);
      const settled = callUser(transfer, 'onClose', () => options.onClose?.(frame.code, frame.reason));
      yield* this.shutDown();
      if (settled) yield* transfer.wait(settled);
      if (failure) throw failure;
    } catch (error) {
      if (error instanceof WebSocketError) {
        sender.close(error.closeCode);
        yield* this.shutDown();
      }
      throw error;
    } finally {
      sender.seal();
    }
  }

  private *untilCloseFrame(): Dialogue<CloseFrame> {
    const { transfer, sender, receiver } = this;
    let deadline: number | undefined;
    for (; ; yield) {
      const heldBack = receiver.advance();
      if (receiver.closeFrame) return receiver.closeFrame;
      const moved = sender.flush(this.connection);
      if (!sender.closing) continue;
      // The timeout restarts while the server still reads what was queued, and stops while the user holds back reading.
      if (deadline === undefined || moved || heldBack) deadline = heldBack ? undefined : replyDeadline(transfer);
      checkReplyDeadline(transfer, deadline ?? Infinity);
    }
  }

  /** What was lost when the server closed first, if anything. A user with `onClose` judges the code. */
  private failureIn({ code, reason }: CloseFrame): TransferError | undefined {
    const closed = `the server closed the WebSocket with code ${code}${reason && ` (${JSON.stringify(reason)})`}`;
    if (this.receiver.insideMessage) return new TransferError(Code.PartialFile, `${closed}, inside a message`);
    if (this.sender.uploaded < (this.transfer.upload?.size ?? 0)) {
      return new TransferError(Code.SendError, `${closed}, before the whole body was sent`);
    }
    return this.options.onClose || ORDERLY.includes(code) ? undefined : new TransferError(Code.RecvError, closed);
  }

  /** Sends what is queued, with the close frame last. The outcome is settled, so a server that has gone is no error. */
  private *shutDown(): Dialogue {
    const { transfer, sender } = this;
    const finishing = this.connection.finishSending();
    try {
      for (let deadline = transfer.now + CLOSE_TIMEOUT_MS; ; yield) {
        if (sender.flush(this.connection)) deadline = transfer.now + CLOSE_TIMEOUT_MS;
        if ((sender.channel.bufferedBytes === 0 && finishing.next().done) || transfer.missed(deadline)) return;
      }
    } catch (error) {
      if (!(error instanceof TransferError)) throw error;
    }
  }
}

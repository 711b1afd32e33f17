import type { Transfer } from '../../../../include-types/index.js';
import { GrowingBuffer } from '../../../wire/growing-buffer.js';
import { systemCode } from '../../../errors/transfer-error.js';
import { CloseCode, WebSocketError } from './frames.js';

/** What becomes of the pieces of messages, which are lent. */
export interface MessageSink {
  add(piece: Buffer, text: boolean, last: boolean): void;
}

/** Decodes UTF-8 that may come in pieces, and refuses whatever else. */
export class StrictText {
  private readonly decoder = new TextDecoder('utf-8', { fatal: true, ignoreBOM: true });

  decode(piece: Buffer, last: boolean = true): string {
    try {
      return this.decoder.decode(piece, { stream: !last });
    } catch (error) {
      if (systemCode(error) !== 'ERR_ENCODING_INVALID_ENCODED_DATA') throw error;
      throw new WebSocketError('text that is not UTF-8', CloseCode.InvalidText);
    }
  }
}

/** Passes the bytes on as the transfer's body, as they come. */
export class BodySink implements MessageSink {
  private readonly text = new StrictText();

  constructor(private readonly transfer: Transfer) {}

  add(piece: Buffer, text: boolean, last: boolean): void {
    if (text) this.text.decode(piece, last);
    if (piece.length > 0) this.transfer.write(piece);
  }
}

/** Gives each message whole. */
export class WholeMessages implements MessageSink {
  private readonly text = new StrictText();
  private collected: GrowingBuffer | undefined = undefined;

  constructor(
    private readonly transfer: Transfer,
    private readonly deliver: (message: string | Buffer) => void,
  ) {}

  add(piece: Buffer, text: boolean, last: boolean): void {
    this.transfer.trace?.('data-in', piece);
    if (last && text && !this.collected) return this.deliver(this.text.decode(piece));
    (this.collected ??= new GrowingBuffer()).add(piece);
    if (!last) return;
    const bytes = this.collected.bytes();
    this.collected = undefined;
    this.deliver(text ? this.text.decode(bytes) : bytes);
  }
}

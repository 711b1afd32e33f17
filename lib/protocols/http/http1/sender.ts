import type { Connection, Transfer } from '../../../../include-types/index.js';
import { PieceSize } from '../../../dialogue/piece-size.js';
import { linesOf } from '../../../wire/http/fields.js';
import type { RequestBody } from '../request-body.js';

/** After this many, an early answer and the other transfers get their turn. */
const PIECES_PER_TURN = 16;

/** Sends the body of an HTTP/1 request, as fast as the connection takes it. */
export class Http1Sender {
  /** Whether the connection has been given the end of the message. */
  finished = false;
  private readonly pieceSize: PieceSize;

  constructor(
    private readonly transfer: Transfer,
    private readonly connection: Connection,
    private readonly body: RequestBody,
  ) {
    this.pieceSize = new PieceSize(transfer, connection);
  }

  /** Sends the head, and in the same write the start of the body if that is at hand. */
  start(head: string): void {
    if (!this.sendNext(head)) this.connection.send(head);
  }

  /** Returns whether there is nothing more to do. */
  advance(): boolean {
    if (this.body.refused) {
      // If only the end of the message is missing, sending that may save the connection.
      if (!this.finished) this.sendNext('');
      return true;
    }
    for (let count = 0; ; count++) {
      if (!this.connection.writable()) return false;
      if (this.finished) return true;
      if (count === PIECES_PER_TURN) this.transfer.wake();
      if (count === PIECES_PER_TURN || !this.sendNext('')) return false;
    }
  }

  /** Returns false, having sent nothing, if the body has nothing yet. */
  private sendNext(before: string): boolean {
    const { body, connection } = this;
    const piece = this.pieceSize.read(body);
    if (piece === undefined) return false;
    if (piece === null) {
      const ending = body.plan.chunked ? this.lastChunk() : '';
      if (ending === undefined) return false;
      this.finished = true;
      if (before !== '' || ending !== '') connection.send(before + ending);
    } else if (body.plan.chunked) connection.send(enclose(`${before}${piece.length.toString(16)}\r\n`, piece, '\r\n'));
    else connection.send(before === '' ? piece : enclose(before, piece, ''));
    return true;
  }

  private lastChunk(): string | undefined {
    const fields = this.body.trailers();
    if (fields === undefined) return undefined;
    const trailers = linesOf(fields);
    if (trailers !== '') this.transfer.trace?.('header-out', trailers);
    return `0\r\n${trailers}\r\n`;
  }
}

function enclose(before: string, piece: Buffer, after: string): Buffer {
  const bytes = Buffer.allocUnsafe(before.length + piece.length + after.length);
  bytes.write(before, 'latin1');
  bytes.set(piece, before.length);
  if (after !== '') bytes.write(after, before.length + piece.length, 'latin1');
  return bytes;
}

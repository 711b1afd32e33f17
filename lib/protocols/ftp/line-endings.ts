const CR = 0x0d;
const EMPTY = Buffer.alloc(0);

/** Turns CRLF into LF, across pieces. A CR on its own stays. */
export class CrlfDecoder {
  private heldCr = false;

  convert(piece: Buffer): Buffer {
    if (piece.length === 0) return piece;
    const text = (this.heldCr ? '\r' : '') + piece.toString('latin1');
    this.heldCr = text.endsWith('\r');
    return Buffer.from((this.heldCr ? text.slice(0, -1) : text).replaceAll('\r\n', '\n'), 'latin1');
  }

  end(): Buffer {
    return this.heldCr ? Buffer.of(CR) : EMPTY;
  }
}

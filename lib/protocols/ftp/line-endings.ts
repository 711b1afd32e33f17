/** Turns CRLF into LF, across pieces. A CR on its own stays. */
export class CrlfDecoder {
  /** A CR that ended the last piece. */
  private held = '';

  convert(piece: Buffer): Buffer {
    const text = this.held + piece.toString('latin1');
    this.held = text.endsWith('\r') ? '\r' : '';
    return Buffer.from((this.held ? text.slice(0, -1) : text).replaceAll('\r\n', '\n'), 'latin1');
  }

  end(): Buffer {
    return Buffer.from(this.held);
  }
}

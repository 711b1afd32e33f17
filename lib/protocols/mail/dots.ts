const [LF, CR, DOT] = [0x0a, 0x0d, 0x2e];

/** Doubles the dot that starts a line of a message, so that no line can pass for its end (RFC 5321, 4.5.2). */
export class DotStuffer {
  /** The last two bytes so far. */
  private tail = '\r\n';

  /** A lone LF counts as the end of a line here, since many servers take it for one. */
  encode(piece: Buffer): string {
    const text = piece.toString('latin1');
    const stuffed = (this.tail[1] + text).replaceAll('\n.', '\n..').slice(1);
    this.tail = (this.tail + text.slice(-2)).slice(-2);
    return stuffed;
  }

  /** What ends the message. */
  end(): string {
    return this.tail === '\r\n' ? '.\r\n' : '\r\n.\r\n';
  }
}

type UnstuffState = 'line start' | 'text' | 'after CR' | 'after dot' | 'after dot and CR';

/** Reads a block of text that ends with a lone dot, and takes the doubled dots out (RFC 1939, section 3). */
export class DotUnstuffer {
  private state: UnstuffState = 'line start';
  /** Once the block has ended, what came behind it. */
  rest: Buffer | undefined = undefined;

  /** Gives the text in `bytes`, in a buffer of its own. */
  decode(bytes: Buffer): Buffer {
    // Up to two bytes are held back from the piece before.
    const text = Buffer.allocUnsafe(bytes.length + 2);
    let size = 0;
    let state = this.state;
    for (let at = 0; at < bytes.length; at++) {
      const byte = bytes[at];
      if (state === 'line start' && byte === DOT) state = 'after dot';
      else if (state === 'after dot' && byte === CR) state = 'after dot and CR';
      else if (state === 'after dot and CR' && byte === LF) {
        this.rest = bytes.subarray(at + 1);
        break;
      } else {
        // A dot that is neither doubled nor the end comes from a server that forgot to stuff it, and is kept.
        if (state === 'after dot and CR' || (state === 'after dot' && byte !== DOT)) text[size++] = DOT;
        if (state === 'after dot and CR') text[size++] = CR;
        text[size++] = byte;
        state = byte === CR ? 'after CR' : state === 'after CR' && byte === LF ? 'line start' : 'text';
      }
    }
    this.state = state;
    return text.subarray(0, size);
  }
}

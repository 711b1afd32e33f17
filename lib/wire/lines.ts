import { Code } from '../../include-types/index.js';
import { TransferError } from '../errors/transfer-error.js';

/** Cuts a byte stream into lines. A line ends with LF, and is given in latin1 with its ending. */
export class LineReader {
  /** The start of a line that earlier chunks left open. */
  private start = '';
  private text = '';
  private at = 0;

  /** `limit` is the size of the longest line, with its ending. */
  constructor(private readonly limit: number) {}

  /** Copies the bytes, so a lent buffer will do. */
  push(bytes: Buffer): void {
    this.text = this.text.slice(this.at) + bytes.toString('latin1');
    this.at = 0;
  }

  /** The next whole line, if there is one. Throws `Code.TooLarge` as soon as a line is past the limit. */
  next(): string | undefined {
    const feed = this.text.indexOf('\n', this.at);
    const end = feed < 0 ? this.text.length : feed + 1;
    const line = this.start + this.text.slice(this.at, end);
    if (line.length > this.limit) {
      throw new TransferError(Code.TooLarge, `a line from the server is over the limit of ${this.limit} bytes`);
    }
    this.at = end;
    this.start = feed < 0 ? line : '';
    return feed < 0 ? undefined : line;
  }

  /** Takes the bytes that `next` has not given, or only the first `limit` of them. */
  takeRest(limit: number = Infinity): Buffer | undefined {
    if (this.start !== '') {
      this.text = this.start + this.text.slice(this.at);
      this.start = '';
      this.at = 0;
    }
    const rest = this.text.slice(this.at, this.at + limit);
    this.at += rest.length;
    return rest === '' ? undefined : Buffer.from(rest, 'latin1');
  }
}

/** A line without its CRLF or LF. */
export function withoutEnding(line: string): string {
  return line.slice(0, line.endsWith('\r\n') ? -2 : line.endsWith('\n') ? -1 : line.length);
}

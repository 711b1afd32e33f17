import { Code } from '../../../include-types/index.js';
import { TransferError } from '../../errors/transfer-error.js';
import { printable } from '../../wire/byte-text.js';
import { LineReader, withoutEnding } from '../../wire/lines.js';

const DEFINITIONS_FOLLOW = 150;
/** The greeting and the reply to CLIENT come before the answer. */
const ANSWER = 3;

/** Follows what a DICT server says, to learn the status and whether the answer came whole. */
export class Transcript {
  status = 0;
  private readonly lines: LineReader;
  private finalReplies = 0;
  private inText = false;

  constructor(lineLimit: number) {
    this.lines = new LineReader(lineLimit);
  }

  get complete(): boolean {
    return this.finalReplies >= ANSWER;
  }

  follow(bytes: Buffer): void {
    if (this.complete) return;
    this.lines.push(bytes);
    for (let line; !this.complete && (line = this.lines.next()) !== undefined;) {
      if (this.inText) this.inText = withoutEnding(line) !== '.';
      else this.takeReply(line);
    }
  }

  private takeReply(line: string): void {
    const code = Number(/^[1-5]\d\d\b/.exec(line)?.[0] ?? 0);
    if (this.finalReplies === 0 && (code < 200 || code >= 300)) {
      const failure = code >= 400 ? Code.RemoteAccessDenied : Code.WeirdServerReply;
      throw new TransferError(failure, `the server's greeting was: ${printable(line)}`);
    }
    if (code === 0) return;
    this.status = code;
    if (code >= 200) this.finalReplies++;
    else this.inText = code !== DEFINITIONS_FOLLOW;
  }
}

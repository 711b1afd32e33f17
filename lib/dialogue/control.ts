import type { Dialogue } from '../../include-types/index.js';
import { printable } from '../wire/byte-text.js';
import { withoutEnding } from '../wire/lines.js';
import { LineChannel } from './channel.js';

/** A reply with a three-digit code, as in FTP and SMTP. */
export class Reply {
  /** Without their endings. */
  readonly lines: readonly string[];
  readonly code: number;
  /** The last line, after its code. */
  readonly text: string;

  /** `raw` has the lines as they came. */
  constructor(readonly raw: readonly string[]) {
    this.lines = raw.map(withoutEnding);
    const last = this.lines.at(-1)!;
    this.code = Number(last.slice(0, 3));
    this.text = last.slice(4);
  }

  /** Whether the code is 2xx. */
  get positive(): boolean {
    return this.code >= 200 && this.code < 300;
  }

  /** The server's own words, fit for an error message. */
  toString(): string {
    return printable(this.lines.join(' '));
  }
}

const LAST_LINE = /^\d{3}(?: |$)/;

/** Commands and numbered replies. Each reply sets `transfer.status`. */
export class Control<Session = unknown> extends LineChannel<Session> {
  private soFar: string[] = [];

  *command(...words: (string | undefined)[]): Dialogue<Reply> {
    this.send(...words);
    return yield* this.reply();
  }

  *reply(): Dialogue<Reply> {
    for (;;) {
      const reply = this.pollReply();
      if (reply) return reply;
      yield* this.waitForReply();
    }
  }

  /** A reply, if a whole one has come. It has no time limit: it is for listening while waiting for something else. */
  pollReply(): Reply | undefined {
    for (let raw; (raw = this.pollLine()) !== undefined;) {
      const line = this.record(raw);
      this.soFar.push(raw);
      if (!LAST_LINE.test(line)) continue;
      const reply = new Reply(this.soFar);
      this.soFar = [];
      this.endReply();
      this.transfer.status = reply.code;
      return reply;
    }
    return undefined;
  }
}

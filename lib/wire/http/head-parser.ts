import { type CheckedOptions, Code, Defaults, type HeaderKind } from '../../../include-types/index.js';
import { TransferError, weird } from '../../errors/transfer-error.js';
import { GrowingBuffer } from '../growing-buffer.js';
import { Head } from './head.js';
import { HeaderText, withoutBlanks } from './headers.js';
import { excerpt, latin1, matchesAt } from './latin1.js';

const TAB = 0x09;
const LF = 0x0a;
const CR = 0x0d;
const SPACE = 0x20;
const COLON = 0x3a;
const NOTHING = Buffer.alloc(0);

/** What is expected. `'any'` is an HTTP head, or else an answer without one, which gets the version `'0.9'`. */
type Expected = 'http' | 'rtsp' | 'any' | 'trailers';

/** Gets each line that was found valid, unfolded and with its ending, the empty one too. */
type LineListener = (line: string, kind: HeaderKind) => void;

/**
 * Parses one head as it arrives, in one pass. A head that comes in one piece is parsed where it lies, and costs one
 * string. Lines may end in LF alone, and may be folded.
 */
export class HeadParser {
  /** Whole once `parse` has given bytes back. After an error or `cutShort`, it has the lines that were valid. */
  readonly head = new Head();
  /** The pieces so far, when there is more than one. */
  private held: GrowingBuffer | undefined = undefined;
  private scanned = 0;
  private lineStart = 0;
  private fieldsStart = 0;
  private folded = false;
  private bytesBefore = 0;
  private fieldCount = 0;

  constructor(
    private readonly options: CheckedOptions,
    private readonly expected: Expected,
    private readonly onLine: LineListener | undefined,
  ) {}

  /** Whether any byte has come. */
  get started(): boolean {
    return Boolean(this.held?.length) || this.head.size > 0;
  }

  /** A parser for the head after a 1xx one, or for the trailers. It gets what this one has left of the limits. */
  following(expected: Expected, onLine: LineListener | undefined = this.onLine): HeadParser {
    const next = new HeadParser(this.options, expected, onLine);
    next.bytesBefore = this.bytesBefore + this.head.size;
    next.fieldCount = this.fieldCount;
    return next;
  }

  /** Takes a lent piece. Gives the bytes behind the head, perhaps none, or `undefined` if it needs more. */
  parse(piece: Buffer): Buffer | undefined {
    const bytes = this.held === undefined ? piece : this.hold(piece);
    if (this.scanned < 5 && !this.startsRight(bytes)) return this.withoutHead(bytes);
    try {
      if (this.scan(bytes)) return bytes.length === this.head.size ? NOTHING : bytes.subarray(this.head.size);
    } catch (error) {
      this.keepFields(bytes, this.lineStart);
      throw error;
    }
    if (bytes === piece) this.hold(piece);
    return undefined;
  }

  /** The stream has ended inside the head. Gives the bytes back if they were too few to be taken for one. */
  cutShort(): Buffer | undefined {
    const bytes = this.held?.bytes() ?? NOTHING;
    if (this.expected === 'any' && bytes.length < 5) return this.withoutHead(bytes);
    try {
      if (this.lineStart < bytes.length && bytes[bytes.length - 1] === LF) this.takeLine(bytes, bytes.length);
    } finally {
      this.keepFields(bytes, this.lineStart);
    }
    return undefined;
  }

  private startsRight(bytes: Buffer): boolean {
    if (this.expected === 'trailers') return true;
    const prefix = this.expected === 'rtsp' ? 'rtsp/' : 'http/';
    return matchesAt(bytes, 0, bytes.length < 5 ? prefix.slice(0, bytes.length) : prefix);
  }

  private withoutHead(bytes: Buffer): Buffer {
    if (this.expected !== 'any') {
      const start = excerpt(latin1(bytes, 0, Math.min(bytes.length, 60)));
      throw weird(`the answer does not start with an ${this.expected.toUpperCase()} status line, but with ${start}`);
    }
    this.head.noteHttp09();
    return bytes;
  }

  /** Whether the empty line has come. A line counts only once the byte after it shows that it does not go on. */
  private scan(bytes: Buffer): boolean {
    const { length } = bytes;
    let at = this.scanned;
    for (; (at = nextControl(bytes, at)) < length; at++) {
      const byte = bytes[at];
      if (byte === LF) {
        const size = at - this.lineStart;
        if (size === 0 || (size === 1 && bytes[at - 1] === CR)) return this.takeEmptyLine(bytes, at + 1);
        if (at + 1 === length) break;
        if (bytes[at + 1] === SPACE || bytes[at + 1] === TAB) this.folded = true;
        else this.takeLine(bytes, at + 1);
      } else if (byte === CR) {
        if (at + 1 === length) break;
        if (bytes[at + 1] !== LF) this.refuseByte('CR', at);
      } else if (byte === 0) this.refuseByte('NUL', at);
    }
    this.scanned = at;
    this.checkSize(length);
    return false;
  }

  private takeLine(bytes: Buffer, end: number): void {
    this.checkSize(end);
    const { head, lineStart } = this;
    if (lineStart === 0 && this.expected !== 'trailers') {
      head.noteStatusLine(bytes, end);
      this.fieldsStart = end;
    } else {
      let colon = lineStart;
      while (bytes[colon] !== COLON && bytes[colon] !== LF) colon++;
      if (bytes[colon] === LF) throw weird(`a header has no colon: ${excerpt(latin1(bytes, lineStart, end))}`);
      const limit = this.options.maxHeaderFields ?? Defaults.maxHeaderFields;
      if (++this.fieldCount > limit) throw overLimit(Code.TooLarge, `has more than ${limit} headers (maxHeaderFields)`);
      if (this.expected !== 'trailers') {
        const valueEnd = bytes[end - 2] === CR ? end - 2 : end - 1;
        head.noteField(bytes, lineStart, colon, valueEnd, this.options.ignoreContentLength === true);
      }
    }
    this.lineStart = end;
    if (this.onLine !== undefined) this.report(latin1(bytes, lineStart, end));
  }

  private takeEmptyLine(bytes: Buffer, end: number): true {
    this.checkSize(end);
    this.keepFields(bytes, end);
    this.held = undefined;
    if (this.onLine !== undefined) this.report(latin1(bytes, this.lineStart, end));
    return true;
  }

  private keepFields(bytes: Buffer, size: number): void {
    const text = latin1(bytes, this.fieldsStart, this.lineStart);
    this.head.finish(new HeaderText(this.folded ? unfold(text) : text), size);
  }

  private report(line: string): void {
    const { status } = this.head;
    const kind = this.expected === 'trailers' ? 'trailer' : status < 200 ? 'informational' : 'header';
    this.onLine!(this.folded ? unfold(line) : line, kind);
  }

  private refuseByte(name: string, at: number): never {
    this.checkSize(at);
    throw weird(`a header of the response contains a ${name} byte`);
  }

  private checkSize(end: number): void {
    const { maxHeaderLineBytes = Defaults.maxHeaderLineBytes, maxHeaderBytes = Defaults.maxHeaderBytes } = this.options;
    const lineLimit = this.lineStart + maxHeaderLineBytes;
    const headLimit = maxHeaderBytes - this.bytesBefore;
    if (end <= lineLimit && end <= headLimit) return;
    // The one that was passed first, so that the error does not depend on how the bytes arrived.
    throw lineLimit <= headLimit
      ? overLimit(Code.TooLarge, `has a header of more than ${maxHeaderLineBytes} bytes (maxHeaderLineBytes)`)
      : overLimit(Code.RecvError, `has more than ${maxHeaderBytes} bytes of headers (maxHeaderBytes)`);
  }

  private hold(piece: Buffer): Buffer {
    (this.held ??= new GrowingBuffer()).add(piece);
    return this.held.bytes();
  }
}

/** Where the next byte is that may be CR, LF or NUL, or else the end. Most of the time for a head is spent here. */
function nextControl(bytes: Buffer, at: number): number {
  const { length } = bytes;
  while (at + 3 < length && bytes[at] > CR && bytes[at + 1] > CR && bytes[at + 2] > CR && bytes[at + 3] > CR) at += 4;
  while (at < length && bytes[at] > CR) at++;
  return at;
}

/** Puts one space in place of each fold and the white space around it (RFC 9112, section 5.2). */
function unfold(lines: string): string {
  return lines
    .split(/(?<=\n)(?![ \t])/)
    .map(unfoldField)
    .join('');
}

function unfoldField(field: string): string {
  const parts = field.split(/\n[ \t]/);
  if (parts.length === 1) return field;
  const last = parts.pop()!;
  const trimmed = parts.map((part) => withoutBlanks(part)).filter((part) => part !== '');
  return [...trimmed, last.replace(/^[ \t]+/, '')].join(' ');
}

function overLimit(code: Code, what: string): TransferError {
  return new TransferError(code, `the response ${what}`);
}

import { Code, type ResponseHeaders } from '../../../include-types/index.js';
import { TransferError, weird } from '../../errors/transfer-error.js';
import { listMembers, NO_HEADERS, withoutBlanks } from './headers.js';
import { excerpt, latin1, matchesAt } from './latin1.js';

const TAB = 0x09;
const CR = 0x0d;
const SPACE = 0x20;
const ZERO = 0x30;
const DELETE = 0x7f;
const NO_CODINGS: readonly string[] = [];
/** The most that the writer stack decodes. */
const MAX_CODINGS = 5;
const TIMEOUT = /^timeout[ \t]*=[ \t]*("?)(\d+)\1$/;
const STATUS_LINE = /^....\/(\d[^ \t\r\n]*)[ \t]+(\d*) ?([\t -~\x80-\xff]*)/;
const MAX_KEPT_PHRASE = 64;

/** The phrase that each status last came with. To compare with it costs less than to make a string. */
const lastPhrases = new Array<string>(1000).fill('');

/** What the head of an HTTP/1 or RTSP response says. It notes each line that bears on framing as that is parsed. */
export class Head {
  /** `'0.9'` stands for an answer with no head. */
  version: '0.9' | '1.0' | '1.1' = '1.1';
  status = 0;
  reasonPhrase = '';
  headers: ResponseHeaders = NO_HEADERS;
  /** Its bytes, with the empty line. */
  size = 0;
  /** Inexact beyond 2^53, which no body reaches. */
  contentLength: number | undefined = undefined;
  chunked = false;
  /** The transfer codings besides `chunked` and `identity`, in lower case. */
  transferCodings = NO_CODINGS;
  /** How long the server keeps an idle connection, if its Keep-Alive header says so. */
  keepAliveSeconds: number | undefined = undefined;
  private saysClose = false;
  private saysKeepAlive = false;
  private location: string | undefined = undefined;

  /** Whether the server means to keep the connection open (RFC 9112, section 9.3). */
  get persistent(): boolean {
    return !this.saysClose && (this.version === '1.1' || this.saysKeepAlive);
  }

  /** Takes a line that is known to start with `HTTP/` or `RTSP/`. */
  noteStatusLine(bytes: Buffer, end: number): void {
    if (end > 12 && matchesAt(bytes, 5, '1.1 ') && (bytes[12] === SPACE || bytes[12] === CR)) {
      this.status = decimal(bytes, 9, 12);
      if (this.status >= 100) {
        if (bytes[12] === SPACE) this.reasonPhrase = reasonPhraseAt(bytes, 13, end, this.status);
        return;
      }
    }
    const line = latin1(bytes, 0, end);
    const [, version, status, reasonPhrase] = STATUS_LINE.exec(line) ?? [];
    this.status = 0;
    if (version === '2' || version === '3')
      throw weird(`the server answered in HTTP/${version} on an HTTP/1 connection`);
    if ((version !== '1.0' && version !== '1.1') || status.length !== 3 || status[0] === '0') {
      throw new TransferError(Code.UnsupportedProtocol, `unsupported version or status in ${excerpt(line)}`);
    }
    this.version = version;
    this.status = Number(status);
    this.reasonPhrase = reasonPhrase;
  }

  /** Takes a field. `end` is where its line ending starts. The length of the name rules out nearly all others. */
  noteField(bytes: Buffer, start: number, colon: number, end: number, ignoreLength: boolean): void {
    switch (colon - start) {
      case 8:
        if (matchesAt(bytes, start, 'location')) this.noteLocation(valueOf(bytes, colon, end));
        break;
      case 10:
        if (matchesAt(bytes, start, 'connection')) this.noteConnection(bytes, colon, end);
        else if (matchesAt(bytes, start, 'keep-alive')) this.noteKeepAlive(bytes, colon, end);
        break;
      case 14:
        if (!ignoreLength && matchesAt(bytes, start, 'content-length')) this.noteLength(bytes, colon, end);
        break;
      case 16:
        if (matchesAt(bytes, start, 'proxy-connection')) this.noteConnection(bytes, colon, end);
        break;
      case 17:
        if (matchesAt(bytes, start, 'transfer-encoding')) this.noteCodings(valueOf(bytes, colon, end));
    }
  }

  noteHttp09(): void {
    this.version = '0.9';
    this.status = 200;
  }

  finish(headers: ResponseHeaders, size: number): void {
    this.headers = headers;
    this.size = size;
  }

  private noteLocation(location: string): void {
    if (location === '') return;
    if ((this.location ??= location) !== location) throw weird('the response has two different Location headers');
  }

  private noteConnection(bytes: Buffer, colon: number, end: number): void {
    if (end - colon === 12 && matchesAt(bytes, colon, ': keep-alive')) {
      this.saysKeepAlive = true;
      return;
    }
    const members = listMembers(valueOf(bytes, colon, end));
    this.saysClose ||= members.includes('close');
    this.saysKeepAlive ||= members.includes('keep-alive');
  }

  private noteKeepAlive(bytes: Buffer, colon: number, end: number): void {
    const plain = matchesAt(bytes, colon, ': timeout=') ? decimal(bytes, colon + ': timeout='.length, end) : -1;
    if (plain >= 0) return this.limitKeepAlive(plain);
    for (const member of listMembers(valueOf(bytes, colon, end))) {
      const seconds = TIMEOUT.exec(member)?.[2];
      if (seconds !== undefined) this.limitKeepAlive(Number(seconds));
    }
  }

  private limitKeepAlive(seconds: number): void {
    this.keepAliveSeconds = Math.min(seconds, this.keepAliveSeconds ?? seconds);
  }

  private noteLength(bytes: Buffer, colon: number, end: number): void {
    const plain = bytes[colon + 1] === SPACE ? decimal(bytes, colon + 2, end) : -1;
    if (plain >= 0) return this.agreeOnLength(plain);
    const value = valueOf(bytes, colon, end);
    // RFC 9110, section 8.6: something on the way may have joined equal fields into a list.
    for (const member of value.split(',')) {
      const digits = Buffer.from(withoutBlanks(member), 'latin1');
      const length = decimal(digits, 0, digits.length);
      if (length < 0) throw weird(`the response has an invalid Content-Length, ${excerpt(value)}`);
      this.agreeOnLength(length);
    }
  }

  private agreeOnLength(length: number): void {
    if ((this.contentLength ??= length) !== length) throw weird('the response has two different Content-Lengths');
  }

  private noteCodings(value: string): void {
    for (const coding of listMembers(value)) {
      if (coding === 'chunked') this.chunked = true;
      else if (this.chunked) {
        throw new TransferError(Code.BadContentEncoding, `the transfer encoding ${excerpt(coding)} follows chunked`);
      } else if (coding !== 'identity') this.addCoding(coding);
    }
  }

  private addCoding(coding: string): void {
    if (this.transferCodings.length === MAX_CODINGS) {
      throw new TransferError(Code.BadContentEncoding, `the response has more than ${MAX_CODINGS} transfer encodings`);
    }
    this.transferCodings = [...this.transferCodings, coding];
  }
}

/** The phrase that starts at `start`, up to the first control character. */
function reasonPhraseAt(bytes: Buffer, start: number, end: number, status: number): string {
  const last = lastPhrases[status];
  let at = start;
  while (at - start < last.length && bytes[at] === last.charCodeAt(at - start)) at++;
  if (at - start === last.length && bytes[at] === CR) return last;
  while (at < end && (bytes[at] >= SPACE ? bytes[at] !== DELETE : bytes[at] === TAB)) at++;
  const phrase = latin1(bytes, start, at);
  if (phrase.length <= MAX_KEPT_PHRASE) lastPhrases[status] = phrase;
  return phrase;
}

/** The number that these digits spell, or -1. */
function decimal(bytes: Buffer, start: number, end: number): number {
  let value = 0;
  for (let at = start; at < end; at++) {
    const digit = bytes[at] - ZERO;
    if (digit < 0 || digit > 9) return -1;
    value = value * 10 + digit;
  }
  return start < end ? value : -1;
}

function valueOf(bytes: Buffer, colon: number, end: number): string {
  return withoutBlanks(latin1(bytes, colon + 1, end));
}

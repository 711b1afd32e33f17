import { Code, Defaults } from '../../../../include-types/index.js';
import type { CheckedOptions, HeaderKind, ResponseHeaders, Transfer } from '../../../../include-types/index.js';
import { HeaderPairs, listMembers } from '../../../wire/http/headers.js';
import { excerpt } from '../../../wire/http/latin1.js';
import type { ReceivedHead } from '../wire.js';
import { ErrorCode, Http2Error, streamError } from './errors.js';
import { HTTP1_FIELDS } from './frames.js';
import type { HeaderField } from './hpack/tables.js';

// RFC 9113 section 8.2.1. White space around a value is let through, because real servers send it.
const NAME = /^[!-9;-@[-~]+$/;
const BREAKS_A_LINE = /[\0\r\n]/;
const STATUS = /^[1-9]\d\d$/;
const DIGITS = /^\d+$/;

const STATUS_LINE_AND_END_BYTES = 'HTTP/2 200 \r\n\r\n'.length;
const PUNCTUATION_BYTES = ': \r\n'.length;
const NO_CODINGS: readonly string[] = [];

const malformed = (what: string): Http2Error => streamError(ErrorCode.PROTOCOL_ERROR, what);

/** A checked head, or trailers, counted and reported as the HTTP/1 text that it stands for. */
export class HeaderBlock implements ReceivedHead {
  readonly version = '2';
  readonly chunked = false;
  readonly transferCodings = NO_CODINGS;
  /** 0 for trailers. */
  readonly status: number;
  readonly headers: ResponseHeaders;
  contentLength: number | undefined = undefined;
  private readonly size: number;
  // The limits are on all the blocks of a response together.
  private readonly totalSize: number;
  private readonly totalFields: number;

  /** What follows a final head is trailers. */
  constructor(
    private readonly fields: readonly HeaderField[],
    previous: HeaderBlock | undefined,
    options: CheckedOptions,
  ) {
    const isHead = previous === undefined || previous.status < 200;
    const first = isHead ? 1 : 0;
    this.status = isHead ? statusIn(fields[0]) : 0;
    this.totalFields = (previous?.totalFields ?? 0) + fields.length - first;
    const { maxHeaderFields = Defaults.maxHeaderFields, maxHeaderBytes = Defaults.maxHeaderBytes } = options;
    const { maxHeaderLineBytes = Defaults.maxHeaderLineBytes } = options;
    if (this.totalFields > maxHeaderFields)
      throw overLimit(Code.TooLarge, `${maxHeaderFields} headers (maxHeaderFields)`);

    const sizeBefore = previous?.totalSize ?? 0;
    let size = 0;
    for (let index = first; index < fields.length; index++) {
      const field = fields[index];
      if (!field.checked) checkField(field);
      const lineSize = field.name.length + field.value.length + PUNCTUATION_BYTES;
      if (lineSize > maxHeaderLineBytes) {
        throw overLimit(Code.TooLarge, `${maxHeaderLineBytes} bytes in one header (maxHeaderLineBytes)`);
      }
      if (field.name === 'content-length' && isHead && !options.ignoreContentLength) this.noteLength(field.value);
      size += lineSize;
      // One byte on the wire can stand for a field of 4 KiB, so the limit must end the work and not only follow it.
      if (sizeBefore + size > maxHeaderBytes) break;
    }
    this.headers = new HeaderPairs(fields, first);
    this.size = size + (isHead ? STATUS_LINE_AND_END_BYTES : 0);
    this.totalSize = sizeBefore + this.size;
    if (this.totalSize > maxHeaderBytes) {
      throw overLimit(Code.RecvError, `${maxHeaderBytes} bytes of headers (maxHeaderBytes)`);
    }
  }

  report(transfer: Transfer): void {
    transfer.headerBytes += this.size;
    if (!transfer.header) return;
    const { status } = this;
    const kind: HeaderKind = status === 0 ? 'trailer' : status < 200 ? 'informational' : 'header';
    const lines = this.fields.map(({ name, value }) => `${name}: ${value}\r\n`);
    const all = status === 0 ? lines : [`HTTP/2 ${status} \r\n`, ...lines.slice(1), '\r\n'];
    for (const line of all) transfer.header(line, kind);
  }

  /** Something on the way may have joined equal fields into a list (RFC 9110 section 8.6). */
  private noteLength(value: string): void {
    if (DIGITS.test(value)) {
      const length = Number(value);
      if ((this.contentLength ??= length) !== length) throw malformed('two different content-lengths');
      return;
    }
    const members = listMembers(value);
    if (members.length === 0 || !members.every((member) => DIGITS.test(member))) {
      throw malformed(`the invalid content-length ${excerpt(value)}`);
    }
    for (const member of members) this.noteLength(member);
  }
}

function statusIn(field: HeaderField | undefined): number {
  if (field?.name !== ':status') throw malformed('a response that does not start with :status');
  if (!STATUS.test(field.value) || field.value === '101') throw malformed(`the invalid status ${excerpt(field.value)}`);
  return Number(field.value);
}

function checkField(field: HeaderField): void {
  const { name, value } = field;
  if (name.startsWith(':')) throw malformed(`the pseudo-header ${excerpt(name)} where it does not belong`);
  if (!NAME.test(name)) throw malformed(`the invalid header name ${excerpt(name)}`);
  if (HTTP1_FIELDS.has(name)) throw malformed(`the header "${name}", which HTTP/2 forbids`);
  if (BREAKS_A_LINE.test(value)) throw malformed(`CR, LF or NUL in the header ${excerpt(name)}`);
  field.checked = true;
}

const overLimit = (code: Code, limit: string): Http2Error =>
  new Http2Error(code, ErrorCode.ENHANCE_YOUR_CALM, `more than ${limit}`);

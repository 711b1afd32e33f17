// A resumed download in HTTP: what to ask, and what an answer proves (RFC 9110, sections 13.1.5, 14 and 15.3.7).
// The part is what the user already holds. A piece is the body of one 206.
import { type BodyEncodings, Code, type FileVersion, type Transfer } from '../../../include-types/index.js';
import { checkWhole, type Resume, resumeOf } from '../../body/whole.js';
import { isDecoded } from '../../body/writer/decode.js';
import { TransferError } from '../../errors/transfer-error.js';
import { field, trustedField } from '../../wire/http/fields.js';
import { excerpt } from '../../wire/http/latin1.js';
import type { RequestBuilder } from './request-builder.js';
import { mutableStateOf, stateOf } from './state.js';
import { lengthOf, type ReceivedHead } from './wire.js';

const IDENTITY = trustedField('Accept-Encoding', 'identity');
const ANSWERED = 'the server answered with';
/** Servers write `bytes 5-9/10`, `bytes: 5-9/*`, `bytes 5-9/-1`, `5-` and the like. */
const CONTENT_RANGE = /^(?:bytes[\s:=]*)?(?:\*|(\d+) ?- ?(\d*))(?:\s*\/\s*(?:\*|-1|(\d*)))?$/i;

/** What a response brings: the whole `'body'`, a `'piece'` of the file, `'nothing'`, or cause to ask `'again'`. */
export type BodyUse = 'body' | 'piece' | 'nothing' | 'again';

interface ContentRange {
  readonly first: number | undefined;
  /** The offset behind the last byte. */
  readonly end: number | undefined;
  readonly total: number | undefined;
}

/** Asks for what lies behind the part, if there is one. Returns whether it did. */
export function askForRest(transfer: Transfer, request: RequestBuilder): boolean {
  const resume = resumeOf(transfer);
  if (resume === undefined || resume.position === 0) return false;
  request.add(trustedField('Range', `bytes=${firstAsked(transfer, resume)}-`));
  const { etag, lastModified } = resume.version;
  // A weak tag may not stand in If-Range, nor a date where there is a tag.
  const validator = etag?.startsWith('W/') ? undefined : (etag ?? lastModified);
  if (validator) request.add(field('If-Range', validator));
  return true;
}

/** The part counts decoded bytes, and a range counts encoded ones. Returns whether it has ruled the codings out. */
export function askForIdentity(transfer: Transfer, request: RequestBuilder): boolean {
  if (!resumeOf(transfer)?.hasPart) return false;
  if (transfer.options.decompress) {
    request.user.forget('accept-encoding');
    request.add(IDENTITY);
  }
  return true;
}

/** Throws `Code.RangeError` for a response that would spoil the part, or does not show it to be whole. */
export function checkResumed(
  transfer: Transfer,
  request: RequestBuilder,
  head: ReceivedHead,
  encodings: BodyEncodings | undefined,
): BodyUse {
  const resume = resumeOf(transfer)!;
  const { status, headers } = head;
  const range = contentRangeOf(head);
  const decoded = encodings !== undefined && isDecoded(encodings);
  const size = decoded ? undefined : (range?.total ?? (status === 206 || range ? undefined : lengthOf(head)));
  const offered = { size, etag: headers.get('etag'), lastModified: headers.get('last-modified') };

  const askedForPart = transfer.options.range !== undefined || request.user.overrides('range');
  if (!resume.hasPart && (status !== 206 || askedForPart || !resume.thorough)) {
    resume.admit(offered);
    return 'body';
  }
  if (status === 416 && resume.position > 0) return checkUnsatisfiable(transfer, resume, range?.total);
  if (status >= 300 || status === 204 || status === 205) throw cannotResume(resume, `${ANSWERED} status ${status}`);
  if (status !== 206 && (!headers.has('content-range') || range?.first === 0))
    return checkRangeIgnored(resume, offered, head);
  const first = firstAsked(transfer, resume);
  // A server that does not check the offset writes `bytes 10-9/10` where a 416 is due.
  if (isEmpty(range) && range?.first === first && lengthOf(head) === 0) {
    return resume.admit(offered) ? checkUnsatisfiable(transfer, resume, range.total) : 'again';
  }
  const mismatch = decoded ? 'a piece of an encoded form' : mismatchIn(head, range, first);
  if (mismatch !== undefined) return restartOrFail(resume, `${ANSWERED} ${mismatch}`);
  if (!resume.admit(offered)) return 'again';
  if (asksForLastByte(transfer, resume)) return confirmSize(resume, range!.total ?? range!.end);
  mutableStateOf(transfer).piece = { head, end: range!.end };
  resume.countPiece();
  return 'piece';
}

/** Why a response is not the piece that starts at `first`. */
function mismatchIn(head: ReceivedHead, range: ContentRange | undefined, first: number): string | undefined {
  const given = head.headers.get('content-range');
  if (given === undefined) return `status ${head.status} and no Content-Range`;
  if (range?.first !== first || isEmpty(range)) return `another range (${excerpt(given)})`;
  const length = lengthOf(head);
  if (length === undefined || range.end === undefined || length === range.end - first) return undefined;
  return `${length} bytes for a range of ${range.end - first}`;
}

/** How many bytes the transfer will get from this piece on, if that is known. */
export function bytesToCome(transfer: Transfer, head: ReceivedHead): number | undefined {
  const { version, position, thorough } = resumeOf(transfer)!;
  if (version.size !== undefined) return version.size - position;
  return thorough ? undefined : lengthOf(head);
}

/** Call when the body of a piece has ended. A server that sends less than was asked for is asked for the rest. */
export function hasMoreToFetch(transfer: Transfer): boolean {
  const { position, start, version, thorough } = resumeOf(transfer)!;
  const { end = version.size } = stateOf(transfer).piece!;
  if (end === undefined) return false;
  if (position > end) throw new TransferError(Code.RangeError, 'the server sent more than its Content-Range says');
  checkWhole(position - start, end - start);
  return version.size === undefined ? thorough : position < version.size;
}

/** A 416 says that nothing lies behind the part. That is as true of a part which is longer than the file. */
function checkUnsatisfiable(transfer: Transfer, resume: Resume, stated: number | undefined): BodyUse {
  const state = mutableStateOf(transfer);
  // A 416 has no validators of the file. Unless the size is known, its total could be that of another version.
  const { size: knownSize, etag, lastModified } = resume.version;
  const doubtful = knownSize === undefined && (etag ?? lastModified) !== undefined && state.piece === undefined;
  const total = doubtful ? undefined : stated;
  if (!resume.admit({ size: total })) return 'again';
  const { size } = resume.version;
  if (total === undefined && size !== undefined && resume.position < size) {
    resume.restart('the remote file has shrunk');
    return 'again';
  }
  if (size !== undefined && size !== resume.position) return confirmSize(resume, size);
  if (state.piece !== undefined) {
    // The user is given the response that brought the body.
    transfer.status = state.piece.head.status;
    transfer.headers = state.piece.head.headers;
  } else if (size === undefined && resume.thorough) {
    if (asksForLastByte(transfer, resume)) return restartOrFail(resume, 'the resource is shorter than that');
    state.unconfirmedSize = resume.position;
    return 'again';
  }
  return 'nothing';
}

/** The server has not heeded Range: because of If-Range, or because it never does. */
function checkRangeIgnored(resume: Resume, offered: FileVersion, { status }: ReceivedHead): BodyUse {
  const reason = `${ANSWERED} status ${status} and no Content-Range`;
  const { size = resume.position, etag, lastModified } = resume.version;
  if (resume.position > 0 && (etag ?? lastModified) === undefined) {
    // With no validator, a new version looks the same as a login page or an error page.
    if (offered.size === resume.position && size === resume.position) return 'nothing';
    throw cannotResume(resume, reason);
  }
  if (!resume.admit(offered) || resume.position === 0) return 'body';
  if (offered.size === resume.position) return 'nothing';
  restartOrFail(resume, reason);
  resume.admit(offered);
  return 'body';
}

function confirmSize(resume: Resume, size: number | undefined): BodyUse {
  if (size === resume.position) return 'nothing';
  return restartOrFail(resume, `the resource has ${size ?? 'an unknown number of'} bytes`);
}

function asksForLastByte(transfer: Transfer, { position }: Resume): boolean {
  const { unconfirmedSize, piece } = stateOf(transfer);
  return unconfirmedSize === position && piece === undefined;
}

function firstAsked(transfer: Transfer, resume: Resume): number {
  return resume.position - (asksForLastByte(transfer, resume) ? 1 : 0);
}

/** `undefined` if it is absent, of another unit, or cannot be read. One that is merely repeated counts once. */
function contentRangeOf(head: ReceivedHead): ContentRange | undefined {
  const [text = '', ...others] = head.headers.getAll('content-range');
  const numbers = CONTENT_RANGE.exec(text)?.slice(1);
  if (numbers === undefined || others.some((other) => other !== text)) return undefined;
  const [first, last, total] = numbers.map((digits) => (digits ? Number(digits) : undefined));
  if (first === undefined || last === undefined) return { first, end: total, total };
  if (total === undefined || last < total) return { first, end: last + 1, total };
  // The range lies beyond the total. Either that is no size, or the size stands where the last offset belongs.
  return lengthOf(head) === last + 1 - first
    ? { first, end: last + 1, total: undefined }
    : { first, end: total, total };
}

function isEmpty(range: ContentRange | undefined): boolean {
  return range?.first !== undefined && range.end !== undefined && range.end <= range.first;
}

/** The server will not go on behind the part, so the download starts again or fails. */
function restartOrFail(resume: Resume, reason: string): BodyUse {
  if (!resume.mayStartOver) throw cannotResume(resume, reason);
  resume.restart(reason);
  return 'again';
}

function cannotResume({ position }: Resume, reason: string): TransferError {
  return new TransferError(Code.RangeError, `cannot resume from byte ${position}: ${reason}`);
}

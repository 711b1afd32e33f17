import type { Body, HeaderList, MimeBody, MimePart, Platform, Transfer } from '../../../include-types/index.js';
import { bytesOf } from '../../wire/byte-text.js';
import { field, fieldName, headerIn, linesOf } from '../../wire/http/fields.js';
import { BytesReader } from '../reader/bytes.js';
import { EncodedReader } from '../reader/encoded.js';
import type { BodyReader } from '../reader/reader.js';
import { SequenceReader } from '../reader/sequence.js';
import { ENCODERS } from './encoders.js';
import { Mime } from './mime.js';
import { declaredType, guessedType, partHead, type PartContext } from './part-head.js';

/** The schemes whose upload is a whole message, with its own headers (RFC 5322). */
const MAIL_SCHEME = /^(smtp|imap)s?$/;
const BOUNDARY_LETTERS = 'ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789';

interface MultipartContext extends PartContext {
  readonly platform: Platform;
  readonly open: (body: Body) => BodyReader;
}

/**
 * Lays a `Mime` out as a sequence of readers. A Content-Type among the transfer's `headers` replaces the default one,
 * and comes back in `contentType` with the boundary added.
 */
export function openMultipart(mime: MimeBody, transfer: Transfer, open: MultipartContext['open']): BodyReader {
  const mail = MAIL_SCHEME.test(transfer.target.origin.scheme);
  const headers = transfer.options.headers ?? [];
  const given = headerIn(headers, 'content-type');
  const type = given || (mime.options.type ?? (mail ? 'multipart/mixed' : 'multipart/form-data'));
  const context = { mail, backslashEscapes: false, inForm: false, platform: transfer.platform, open };
  const parts = multipart(mime, type, context);
  return mail ? new SequenceReader([messageHead(parts.contentType!, headers), parts], undefined) : parts;
}

function messageHead(type: string, headers: HeaderList): BodyReader {
  const fields = [field('Content-Type', type)];
  if (headerIn(headers, 'mime-version') === undefined) fields.push(field('Mime-Version', '1.0'));
  for (const [name, value] of headers) {
    if (value !== null && fieldName(name) !== 'content-type') fields.push(field(name, value));
  }
  return new BytesReader(Buffer.from(`${linesOf(fields)}\r\n`, 'latin1'));
}

/** RFC 2046, 5.1.1. A boundary that `type` names is kept. */
function multipart(mime: MimeBody, type: string, outer: MultipartContext): BodyReader {
  const named = /;\s*boundary=(?:"([^"]+)"|([^\s;"]+))/i.exec(type);
  const boundary = named ? (named[1] ?? named[2]) : newBoundary(outer.platform);
  const context = {
    ...outer,
    backslashEscapes: mime.options.backslashEscapes ?? outer.backslashEscapes,
    inForm: /^multipart\/form-data\s*(;|$)/i.test(type),
  };
  const readers: BodyReader[] = [];
  let delimiter = `--${boundary}`;
  for (const part of mime.parts) {
    const [partType, content] = contentOf(part, context);
    readers.push(text(`${delimiter}\r\n${partHead(part, partType, context)}`), encoded(content, part));
    delimiter = `\r\n--${boundary}`;
  }
  readers.push(text(`${delimiter}--\r\n`));
  return new SequenceReader(readers, named ? type : `${type}; boundary=${boundary}`);
}

function contentOf(part: MimePart, context: MultipartContext): [type: string | undefined, content: BodyReader] {
  const { body } = part;
  const declared = declaredType(part);
  if (body instanceof Mime) {
    const nested = multipart(body, declared || (body.options.type ?? 'multipart/mixed'), context);
    return [nested.contentType, nested];
  }
  const reader = context.open(body);
  return [declared ?? reader.contentType ?? guessedType(part, context), reader];
}

/** As long as libcurl's, with some 130 random bits. */
function newBoundary(platform: Platform): string {
  const letterFor = (byte: number): string => BOUNDARY_LETTERS[byte % BOUNDARY_LETTERS.length];
  return '-'.repeat(24) + Array.from(platform.random(22), letterFor).join('');
}

function encoded(content: BodyReader, { encoder }: MimePart): BodyReader {
  const encoding = encoder && ENCODERS[encoder];
  if (!encoding) return content;
  // The size of quoted-printable depends on the bytes. Those in memory are encoded now, so that it is known ahead.
  if (!encoding.sizeOf && content instanceof BytesReader) return new BytesReader(encoding.start()(content.bytes, true));
  return new EncodedReader(content, encoding);
}

function text(lines: string): BodyReader {
  return new BytesReader(bytesOf(lines));
}

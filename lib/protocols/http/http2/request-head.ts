import type { Transfer } from '../../../../include-types/index.js';
import { type Field, linesOf, trustedField } from '../../../wire/http/fields.js';
import { listMembers, withoutBlanks } from '../../../wire/http/headers.js';
import type { HttpRequest } from '../wire.js';
import type { FrameWriter } from './frame-writer.js';
import { Flag, HTTP1_FIELDS } from './frames.js';

/** What a head has in text besides its method, target, host and fields. */
const PUNCTUATION_BYTES = '  HTTP/2\r\nHost: \r\n\r\n'.length;
const TE_TRAILERS = trustedField('TE', 'trailers');

/** Traces and counts a head as the text that it stands for. The trace may throw, so this comes before `writeHead`. */
export function reportHead(transfer: Transfer, request: HttpRequest): void {
  const { method, target, fields } = request;
  const host = authorityOf(transfer, request);
  transfer.trace?.(
    'header-out',
    `${method} ${target} HTTP/2\r\nHost: ${host}\r\n${linesOf(fields.flatMap((field) => asSent(field) ?? []))}\r\n`,
  );
  let size = PUNCTUATION_BYTES + method.length + target.length + host.length;
  for (const field of fields) size += asSent(field)?.line.length ?? 0;
  transfer.requestBytes += size;
}

export function writeHead(writer: FrameWriter, streamId: number, transfer: Transfer, request: HttpRequest): void {
  const { encoder } = writer;
  writer.beginHeaders();
  encoder.field(':method', request.method);
  encoder.field(':authority', authorityOf(transfer, request));
  if (request.method !== 'CONNECT') {
    encoder.field(':scheme', request.scheme);
    encoder.field(':path', request.target);
  }
  writeFields(writer, request.fields);
  writer.endHeaders(streamId, request.body === undefined ? Flag.END_STREAM : Flag.NONE);
}

export function writeTrailers(writer: FrameWriter, streamId: number, fields: readonly Field[]): void {
  writer.beginHeaders();
  writeFields(writer, fields);
  writer.endHeaders(streamId, Flag.END_STREAM);
}

function writeFields({ encoder }: FrameWriter, fields: readonly Field[]): void {
  for (const field of fields) {
    const sent = asSent(field);
    if (sent) encoder.field(sent.name, withoutBlanks(sent.value));
  }
}

/** Unlike Host it cannot be left out (RFC 9113 section 8.3.1). */
function authorityOf(transfer: Transfer, request: HttpRequest): string {
  return request.host || transfer.target.origin.authority;
}

/** What HTTP/2 allows of a field (RFC 9113 section 8.2.2). */
function asSent(field: Field): Field | undefined {
  const { name, value } = field;
  if (name === 'te') return listMembers(value).includes('trailers') ? TE_TRAILERS : undefined;
  return name === 'http2-settings' || HTTP1_FIELDS.has(name) ? undefined : field;
}

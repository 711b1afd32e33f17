import type { Body, SizedBody, Transfer } from '../../../include-types/index.js';
import { viewOf } from '../../collections/view.js';
import { isArrayBuffer, isBlob, isChunks, isSearchParams } from '../kinds.js';
import { openMultipart } from '../mime/multipart.js';
import { BytesReader } from './bytes.js';
import { crlf } from './crlf.js';
import { EncodedReader } from './encoded.js';
import { FileReader } from './file.js';
import type { BodyReader } from './reader.js';
import { SequenceReader } from './sequence.js';
import { BlobReader, CallbackReader, RepeatableReader, StreamReader } from './streams.js';

export type { BodyReader };

/** Builds the reader stack for a checked body. Nothing is read from the source until the first `read`. */
export function openBody(body: Body, transfer: Transfer): BodyReader {
  const reader = openSource(body, transfer);
  return transfer.options.crlf ? new EncodedReader(reader, crlf) : reader;
}

function openSource(body: Body, transfer: Transfer): BodyReader {
  if (typeof body === 'string') return new BytesReader(Buffer.from(body));
  if (ArrayBuffer.isView(body)) return new BytesReader(viewOf(body));
  if (typeof body === 'function') return new CallbackReader(transfer, body, undefined);
  if (isArrayBuffer(body)) return new BytesReader(Buffer.from(body));
  if (isBlob(body)) return new BlobReader(transfer, body);
  if (isSearchParams(body)) {
    return new BytesReader(Buffer.from(body.toString()), 'application/x-www-form-urlencoded');
  }
  if (Array.isArray(body)) {
    const chunks = body.map((chunk: Body) => openSource(chunk, transfer));
    return new SequenceReader(chunks, undefined);
  }
  if (isChunks(body)) return new StreamReader(transfer, body, undefined);
  if ('parts' in body) {
    return openMultipart(body, transfer, (part) => openSource(part, transfer));
  }
  if ('path' in body) return new FileReader(transfer, body.path);
  if ('open' in body) return new RepeatableReader(transfer, body.open, body.size);
  // The option's check has made a Mime of any FormData.
  const { stream, size } = body as SizedBody;
  return typeof stream === 'function'
    ? new CallbackReader(transfer, stream, size)
    : new StreamReader(transfer, stream, size);
}

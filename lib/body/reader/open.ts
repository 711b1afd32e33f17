import type { Body, SizedBody, Transfer } from '../../../include-types/index.js';
import { viewOf } from '../../collections/view.js';
import { filesOf } from '../../files/files.js';
import { isArrayBuffer, isBlob, isChunks, isSearchParams } from '../../checks/body-kinds.js';
import { openMultipart } from '../mime/multipart.js';
import { BytesReader } from './bytes.js';
import { crlf } from './crlf.js';
import { EncodedReader } from './encoded.js';
import { FileSource } from './file.js';
import { PullReader, type Source } from './pull.js';
import type { BodyReader } from './reader.js';
import { SequenceReader } from './sequence.js';
import { blobSource, callbackSource, repeatableSource, streamSource } from './streams.js';

/** Builds the reader stack for a checked body. Nothing is read from the source until the first `read`. */
export function openBody(body: Body, transfer: Transfer): BodyReader {
  const reader = openReader(body, transfer);
  return transfer.options.crlf ? new EncodedReader(reader, crlf) : reader;
}

function openReader(body: Body, transfer: Transfer): BodyReader {
  if (typeof body === 'string') return new BytesReader(Buffer.from(body));
  if (ArrayBuffer.isView(body)) return new BytesReader(viewOf(body));
  const open = (piece: Body): BodyReader => openReader(piece, transfer);
  const pull = (source: Source): BodyReader => new PullReader(transfer, source);
  if (typeof body === 'function') return pull(callbackSource(body, undefined));
  if (isArrayBuffer(body)) return new BytesReader(Buffer.from(body));
  if (isBlob(body)) return pull(blobSource(body));
  if (isSearchParams(body)) return new BytesReader(Buffer.from(body.toString()), 'application/x-www-form-urlencoded');
  if (Array.isArray(body)) return new SequenceReader(body.map(open), undefined);
  if (isChunks(body)) return pull(streamSource(body, undefined));
  if ('parts' in body) return openMultipart(body, transfer, open);
  if ('path' in body) return pull(new FileSource(filesOf(transfer), body.path));
  if ('open' in body) return pull(repeatableSource(body));
  // The option's check has made a Mime of any FormData.
  const { stream, size } = body as SizedBody;
  return pull(typeof stream === 'function' ? callbackSource(stream, size) : streamSource(stream, size));
}

import { Code, type BodyEncodings } from '../../../include-types/index.js';
import { TransferError } from '../../errors/transfer-error.js';
import type { WriterHost } from './client.js';
import { Brotli } from './codecs/brotli.js';
import type { Codec } from './codecs/codec.js';
import { DeflateWrapper } from './codecs/deflate.js';
import { GzipMember } from './codecs/gzip.js';
import { Inflate } from './codecs/inflate.js';
import { Zstd } from './codecs/zstd/index.js';
import { DecodingWriter, Layer } from './decoding-writer.js';
import type { Writer } from './writer.js';

const MAX_LAYERS = 5;

const gzip = (strict: boolean): Codec => new Inflate(new GzipMember(), strict);

const CODECS = new Map<string, (strict: boolean) => Codec>([
  ['gzip', gzip],
  ['x-gzip', gzip],
  ['deflate', (strict) => new Inflate(new DeflateWrapper(), strict)],
  ['br', (strict) => new Brotli(strict)],
  ['zstd', (strict) => new Zstd(strict)],
]);

/** Whether any decoder applies, so that the user gets other bytes than those on the wire. */
export function isDecoded({ transfer, content }: BodyEncodings): boolean {
  return transfer.length > 0 || content.some((name) => CODECS.has(name));
}

/** Puts a stage that undoes `encodings` ahead of `next`, if there is anything to undo. */
export function withDecoders(encodings: BodyEncodings, next: Writer, transfer: WriterHost): Writer {
  const strict = transfer.options.strictEncoding === true;
  const applied = encodings.transfer.length === 0 ? encodings.content : [...encodings.content, ...encodings.transfer];
  const layers: Layer[] = [];
  for (let at = applied.length - 1; at >= 0; at--) {
    const name = applied[at];
    if (name === 'identity' || name === 'none') continue;
    const open = CODECS.get(name);
    if (!open && !strict && at < encodings.content.length) {
      // The encodings beneath an unknown one cannot be undone either.
      transfer.note({ unknownEncoding: name });
      break;
    }
    layers.push(new Layer(name, open ?? refuseUnknown, strict));
  }
  if (layers.length > MAX_LAYERS) {
    const message = `the body has ${layers.length} layers of encoding, and the limit is ${MAX_LAYERS}`;
    throw new TransferError(Code.BadContentEncoding, message);
  }
  return layers.length === 0 ? next : new DecodingWriter(layers, next, transfer);
}

function refuseUnknown(): never {
  throw new Error('the known encodings are gzip, deflate, br and zstd');
}

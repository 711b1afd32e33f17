import type { ByteQueue } from '../../../wire/byte-queue.js';
import { skip } from './codec.js';
import type { Wrapper } from './inflate.js';
import { zlib } from './native.js';

const MAGIC = [0x1f, 0x8b];
const DEFLATE_METHOD = 8;
const FIXED_HEADER_BYTES = 10;
const TRAILER_BYTES = 8;
const Flag = { HeaderCrc: 2, Extra: 4, Name: 8, Comment: 16, Reserved: 0xe0 } as const;

/** One member of a gzip stream (RFC 1952). Its optional fields are skipped as they come, and never held. */
export class GzipMember implements Wrapper {
  private optionalFields: Generator<undefined, void> | undefined = undefined;
  private crc = 0;
  private size = 0;

  readHeader(input: ByteQueue): boolean {
    if (!this.optionalFields) {
      if (!mayStartMember(input)) throw new Error('it does not start as gzip does');
      if (input.length < FIXED_HEADER_BYTES) return false;
      const header = input.take(FIXED_HEADER_BYTES);
      if (header[2] !== DEFLATE_METHOD || header[3] & Flag.Reserved) throw new Error('its header is damaged');
      if (header[3] === 0) return true;
      this.optionalFields = skipOptionalFields(input, header[3]);
    }
    return this.optionalFields.next().done === true;
  }

  update(bytes: Buffer): void {
    this.crc = zlib().crc32(bytes, this.crc);
    this.size = (this.size + bytes.length) >>> 0;
  }

  readTrailer(input: ByteQueue): boolean {
    const trailer = input.peek(TRAILER_BYTES);
    // The checksum is checked at once, since a body may end without the rest of the trailer.
    if (trailer.length >= 4 && trailer.readUInt32LE(0) !== this.crc) throw new Error('its checksum is wrong');
    if (trailer.length < TRAILER_BYTES) return false;
    if (input.take(TRAILER_BYTES).readUInt32LE(4) !== this.size)
      throw new Error('its length is not the one in its trailer');
    return true;
  }

  following(input: ByteQueue): Wrapper | null | undefined {
    if (!mayStartMember(input)) return null;
    return input.length < MAGIC.length ? undefined : new GzipMember();
  }
}

function mayStartMember(input: ByteQueue): boolean {
  const start = input.peek(MAGIC.length);
  return (start.length < 1 || start[0] === MAGIC[0]) && (start.length < 2 || start[1] === MAGIC[1]);
}

/** Yields whenever it needs more input. */
function* skipOptionalFields(input: ByteQueue, flags: number): Generator<undefined, void> {
  if (flags & Flag.Extra) {
    while (input.length < 2) yield;
    yield* skip(input, input.take(2).readUInt16LE());
  }
  if (flags & Flag.Name) while (!skipString(input)) yield;
  if (flags & Flag.Comment) while (!skipString(input)) yield;
  if (flags & Flag.HeaderCrc) yield* skip(input, 2);
}

/** Returns whether the NUL that ends the string has come. */
function skipString(input: ByteQueue): boolean {
  for (let piece; (piece = input.shift());) {
    const end = piece.indexOf(0);
    if (end < 0) continue;
    input.unshift(piece.subarray(end + 1));
    return true;
  }
  return false;
}

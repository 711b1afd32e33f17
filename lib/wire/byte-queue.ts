const EMPTY = Buffer.alloc(0);
/** `pushCopy` joins pieces that are smaller than the first size, in runs of at most the second. */
const SMALL_BYTES = 4 * 1024;
const RUN_BYTES = 16 * 1024;

/** A queue of bytes, kept in the pieces they came in. It copies only to join pieces. */
export class ByteQueue {
  private pieces: Buffer[] = [];
  private first = 0;
  /** Unused memory, right behind the last copy. */
  private room: Buffer = EMPTY;
  /** How many bytes wait. Only the queue changes it. */
  length = 0;

  /** Keeps `bytes` itself, so copy a lent buffer first. */
  push(bytes: Buffer): void {
    if (bytes.length === 0) return;
    this.pieces.push(bytes);
    this.length += bytes.length;
  }

  /** For a lent buffer. Small ones are joined, since a Buffer takes some 100 bytes of memory besides what it holds. */
  pushCopy(bytes: Buffer): void {
    const fits = bytes.length <= this.room.length;
    if (!fits) {
      if (bytes.length >= SMALL_BYTES) return this.push(Buffer.from(bytes));
      this.room = Buffer.allocUnsafe(Math.max(bytes.length, Math.min(this.length, RUN_BYTES)));
    }
    const { room, pieces } = this;
    const last = pieces.at(-1);
    room.set(bytes);
    this.room = room.subarray(bytes.length);
    // New room adjoins only by the luck of Node's pool, and a run on the simulator must not depend on that.
    const adjoins = fits && last?.buffer === room.buffer && last.byteOffset + last.length === room.byteOffset;
    if (!adjoins) return this.push(room.subarray(0, bytes.length));
    pieces[pieces.length - 1] = Buffer.from(room.buffer, last.byteOffset, last.length + bytes.length);
    this.length += bytes.length;
  }

  /** Puts `bytes` back at the front. */
  unshift(bytes: Buffer): void {
    if (bytes.length === 0) return;
    if (this.first > 0) this.pieces[--this.first] = bytes;
    else this.pieces.unshift(bytes);
    this.length += bytes.length;
  }

  /** Takes the first piece, or its first `limit` bytes. */
  shift(limit: number = Infinity): Buffer | undefined {
    if (this.length === 0) return undefined;
    let piece = this.pieces[this.first];
    if (piece.length > limit) {
      this.pieces[this.first] = piece.subarray(limit);
      piece = piece.subarray(0, limit);
    } else {
      this.pieces[this.first++] = EMPTY;
      if (this.first * 2 >= this.pieces.length) {
        this.pieces.splice(0, this.first);
        this.first = 0;
      }
    }
    this.length -= piece.length;
    return piece;
  }

  /** Takes `size` bytes as one buffer, or all that there are if fewer. */
  take(size: number = this.length): Buffer {
    size = Math.min(size, this.length);
    const start = size === 0 ? EMPTY : this.shift(size)!;
    if (start.length === size) return start;
    const joined = Buffer.allocUnsafe(size);
    for (let at = start.copy(joined); at < size;) at += this.shift(size - at)!.copy(joined, at);
    return joined;
  }

  /** As `take`, but the bytes stay. */
  peek(size: number): Buffer {
    if (this.length > 0 && this.pieces[this.first].length >= size) return this.pieces[this.first].subarray(0, size);
    const bytes = this.take(size);
    this.unshift(bytes);
    return bytes;
  }

  clear(): void {
    this.pieces = [];
    this.room = EMPTY;
    this.first = this.length = 0;
  }
}

const EMPTY = Buffer.alloc(0);

/** Bytes that wait their turn, in the pieces they came in. It copies only to join pieces. */
export class ByteQueue {
  private pieces: Buffer[] = [];
  private first = 0;
  /** How many bytes wait. Only the queue changes it. */
  length = 0;

  /** Keeps `bytes` itself, so copy a lent buffer first. */
  push(bytes: Buffer): void {
    if (bytes.length === 0) return;
    this.pieces.push(bytes);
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
    this.first = this.length = 0;
  }
}

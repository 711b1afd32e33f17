const NOTHING = Buffer.alloc(0);

/** Copies chunks into one buffer that grows, so that a body in a million pieces costs no more than one in ten. */
export class GrowingBuffer {
  private store: Buffer = NOTHING;
  length = 0;

  /** It sets no room aside beyond `limit`. */
  add(chunk: Buffer, limit: number = Infinity): void {
    const length = this.length + chunk.length;
    if (length > this.store.length) {
      const larger = Buffer.allocUnsafe(Math.max(length, Math.min(this.length * 2, limit)));
      if (this.length > 0) this.store.copy(larger, 0, 0, this.length);
      this.store = larger;
    }
    this.store.set(chunk, this.length);
    this.length = length;
  }

  bytes(): Buffer {
    return this.length === this.store.length ? this.store : this.store.subarray(0, this.length);
  }
}

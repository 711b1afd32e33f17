/** For entries whose size a peer or a user decides. */
export interface ByteLimit<Key, Value> {
  readonly maxBytes: number;
  /** It must give the same for as long as the entry is kept. */
  sizeOf(key: Key, value: Value): number;
}

/** A Map that makes room for a new key by forgetting those that were set longest ago. */
export class BoundedMap<Key, Value> extends Map<Key, Value> {
  /** Kept between calls: a new iterator would walk over every deleted entry at the front. */
  private oldest: Iterator<Key> | undefined = undefined;
  private bytes = 0;

  constructor(
    private readonly limit: number,
    private readonly byteLimit?: ByteLimit<Key, Value>,
  ) {
    super();
  }

  /** An entry that is over the byte limit by itself is not kept. */
  override set(key: Key, value: Value): this {
    if (this.delete(key)) this.oldest = undefined;
    const size = this.byteLimit?.sizeOf(key, value) ?? 0;
    const room = (this.byteLimit?.maxBytes ?? 0) - size;
    if (room < 0) return this;
    while (this.size > 0 && (this.size >= this.limit || this.bytes > room)) {
      this.delete((this.oldest ??= this.keys()).next().value as Key);
    }
    this.bytes += size;
    return super.set(key, value);
  }

  override delete(key: Key): boolean {
    if (this.byteLimit && this.has(key)) this.bytes -= this.byteLimit.sizeOf(key, this.get(key)!);
    return super.delete(key);
  }

  override clear(): void {
    this.bytes = 0;
    super.clear();
  }
}

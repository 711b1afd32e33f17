/** A Map that makes room for a new key by forgetting the one that was set longest ago. */
export class BoundedMap<Key, Value> extends Map<Key, Value> {
  /** Kept between calls: a new iterator would walk over every deleted entry at the front. */
  private oldest: Iterator<Key> | undefined = undefined;

  constructor(private readonly limit: number) {
    super();
  }

  override set(key: Key, value: Value): this {
    if (this.delete(key)) this.oldest = undefined;
    else if (this.size >= this.limit) this.delete((this.oldest ??= this.keys()).next().value as Key);
    return super.set(key, value);
  }
}

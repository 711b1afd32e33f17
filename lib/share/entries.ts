import { BoundedMap } from '../collections/bounded-map.js';
import { detached } from '../collections/detached.js';

/** A store's entries by key. The limit is on what servers add: what the user loads is never refused or evicted. */
export class Entries<Value> {
  private readonly loaded = new Map<string, Value>();
  private readonly learnt: BoundedMap<string, Value>;

  constructor(maxLearnt: number) {
    this.learnt = new BoundedMap(maxLearnt);
  }

  get(key: string): Value | undefined {
    return this.learnt.get(key) ?? this.loaded.get(key);
  }

  /** Keeps what a server has said. */
  set(key: string, value: Value): void {
    if (this.loaded.has(key)) this.loaded.set(key, value);
    else this.learnt.set(detached(key), value);
  }

  /** Keeps what a file says. */
  load(key: string, value: Value): void {
    this.learnt.delete(key);
    this.loaded.set(detached(key), value);
  }

  delete(key: string): void {
    if (!this.learnt.delete(key)) this.loaded.delete(key);
  }

  clear(): void {
    this.loaded.clear();
    this.learnt.clear();
  }

  *[Symbol.iterator](): Iterator<[string, Value]> {
    yield* this.loaded;
    yield* this.learnt;
  }
}

/**
 * A map for short-lived values under numeric keys that keep coming and going. It iterates in order of insertion.
 *
 * A `Map` used this way keeps rehashing into a new table. Once those tables are in V8's old generation, each dead
 * one holds its values, and all that they reach, until a full collection. So the Map in here holds only numbers.
 */
export class SlotMap<Value> {
  private readonly slots = new Map<number, number>();
  private readonly held: (Value | undefined)[] = [];
  private readonly vacant: number[] = [];

  get size(): number {
    return this.slots.size;
  }

  get(key: number): Value | undefined {
    const slot = this.slots.get(key);
    return slot === undefined ? undefined : this.held[slot];
  }

  set(key: number, value: Value): void {
    const slot = this.slots.get(key) ?? this.vacant.pop() ?? this.held.length;
    this.held[slot] = value;
    this.slots.set(key, slot);
  }

  delete(key: number): void {
    const slot = this.slots.get(key);
    if (slot === undefined) return;
    this.slots.delete(key);
    this.held[slot] = undefined;
    this.vacant.push(slot);
  }

  *values(): Generator<Value, void> {
    for (const slot of this.slots.values()) yield this.held[slot]!;
  }
}

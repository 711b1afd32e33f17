import type { Stream } from './stream.js';

/**
 * The open streams of a connection by their ids, oldest first.
 *
 * A `Map` whose keys come and go keeps moving to a new table. Once those tables are in V8's old generation, each dead
 * one holds its values until a full collection, and with a stream all of its transfer. So this Map holds only numbers.
 */
export class StreamTable {
  private readonly places = new Map<number, number>();
  private readonly streams: (Stream | undefined)[] = [];
  private readonly vacant: number[] = [];

  get size(): number {
    return this.places.size;
  }

  get(id: number): Stream | undefined {
    const place = this.places.get(id);
    return place === undefined ? undefined : this.streams[place];
  }

  add(stream: Stream): void {
    const place = this.vacant.pop() ?? this.streams.length;
    this.streams[place] = stream;
    this.places.set(stream.id, place);
  }

  delete(id: number): void {
    const place = this.places.get(id);
    if (place === undefined) return;
    this.places.delete(id);
    this.streams[place] = undefined;
    this.vacant.push(place);
  }

  *values(): Generator<Stream, void> {
    for (const place of this.places.values()) yield this.streams[place]!;
  }
}

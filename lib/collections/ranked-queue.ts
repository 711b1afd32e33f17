import TinyQueue from 'tinyqueue';

/** What decides the order of waiting transfers. */
export interface Ranked {
  readonly priority: number;
  /** Rises with arrival. */
  readonly id: number;
}

/** Below 0 if `a` goes first. */
export function byRank(a: Ranked, b: Ranked): number {
  return a.priority === b.priority ? a.id - b.id : b.priority - a.priority;
}

/** A queue in order of rank. Most items come in that order, and go in a FIFO; only the others go in a heap. */
export class RankedQueue<Item extends Ranked> {
  length = 0;
  /** The FIFO is `front` from its end backwards, and then `back`. */
  private front: Item[] = [];
  private back: Item[] = [];
  private readonly heap = new TinyQueue<Item>([], byRank);

  push(item: Item): void {
    const last = this.back.at(-1) ?? this.front.at(0);
    if (last === undefined || byRank(last, item) <= 0) this.back.push(item);
    else this.heap.push(item);
    this.length++;
  }

  peek(): Item | undefined {
    if (this.front.length === 0) [this.front, this.back] = [this.back.reverse(), this.front];
    const inFifo = this.front.at(-1);
    const inHeap = this.heap.length > 0 ? this.heap.peek() : undefined;
    return inHeap && (!inFifo || byRank(inHeap, inFifo) < 0) ? inHeap : inFifo;
  }

  pop(): Item | undefined {
    const item = this.peek();
    if (item === undefined) return undefined;
    this.length--;
    return item === this.front.at(-1) ? this.front.pop() : this.heap.pop();
  }
}

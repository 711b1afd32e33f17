/**
 * A circular list whose nodes unlink themselves in O(1). One node without a value stands for the list itself;
 * a member keeps its own node, so joining and leaving allocate nothing.
 */
export class Ring<Value> {
  private previous: Ring<Value> = this;
  private next: Ring<Value> = this;

  constructor(private readonly value?: Value) {}

  get first(): Value | undefined {
    return this.next.value;
  }

  get last(): Value | undefined {
    return this.previous.value;
  }

  /** For a member's node, whether it is in a list. For a list, whether it has members. */
  get linked(): boolean {
    return this.next !== this;
  }

  /** Puts `node` last, taking it out of wherever it was. */
  append(node: Ring<Value>): void {
    node.unlink();
    node.previous = this.previous;
    node.next = this;
    this.previous.next = node;
    this.previous = node;
  }

  /** Takes out the first member. */
  shift(): Value | undefined {
    const node = this.next;
    node.unlink();
    return node.value;
  }

  unlink(): void {
    this.previous.next = this.next;
    this.next.previous = this.previous;
    this.previous = this.next = this;
  }

  toArray(): Value[] {
    const values: Value[] = [];
    for (let node = this.next; node !== this; node = node.next) values.push(node.value!);
    return values;
  }
}

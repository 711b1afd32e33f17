import type { Output } from '../output.js';
import { encodeHuffman, huffmanSize } from './huffman.js';
import { DynamicTable, HeaderField, HUFFMAN_FLAG, Representation, STATIC_TABLE, TABLE_BYTES } from './tables.js';

const MAX_INTEGER_BYTES = 6;
/** A cookie shorter than this could be guessed from the sizes of blocks (RFC 7541 section 7.1.3). */
const GUESSABLE_COOKIE_BYTES = 20;

/** How the fields of one name are written. */
interface NameEntry {
  /** Its first index in the static table, or 0. */
  readonly index: number;
  readonly representation: number;
  /** The static table's indexes for this name, by value. */
  readonly values: Map<string, number>;
}

const UNLISTED: NameEntry = { index: 0, representation: Representation.Added, values: new Map() };
const SECRET = ['authorization', 'proxy-authorization'];
/** These seldom repeat, and would only push the others out of the table. */
const CHANGING = [':path', 'content-length', 'content-range', 'range', 'if-modified-since', 'if-none-match'];

let nameEntries: Map<string, NameEntry> | undefined;

function buildNameEntries(): Map<string, NameEntry> {
  const all = new Map<string, NameEntry>();
  STATIC_TABLE.forEach(({ name, value }, at) => {
    const { Added, Literal, NeverIndexed } = Representation;
    const representation = SECRET.includes(name) ? NeverIndexed : CHANGING.includes(name) ? Literal : Added;
    if (!all.has(name)) all.set(name, { index: at + 1, representation, values: new Map() });
    all.get(name)!.values.set(value, at + 1);
  });
  return all;
}

/** Writes the header blocks of one connection (RFC 7541). Each must be sent, in the order of writing. */
export class HpackEncoder {
  private readonly nameEntries = (nameEntries ??= buildNameEntries());
  /** The serial numbers of the dynamic table's fields, by name and value. */
  private readonly serials = new Map<string, Map<string, number>>();
  private readonly table = new DynamicTable(({ name, value }) => {
    const values = this.serials.get(name)!;
    values.delete(value);
    if (values.size === 0) this.serials.delete(name);
  });
  /** The least that the table has been since the last block, if it was resized. */
  private leastCapacity: number | undefined = undefined;

  constructor(private readonly output: Output) {}

  /** Follows the peer's SETTINGS_HEADER_TABLE_SIZE. */
  resize(allowed: number): void {
    const capacity = Math.min(allowed, TABLE_BYTES);
    if (capacity === this.table.capacity) return;
    this.leastCapacity = Math.min(this.leastCapacity ?? capacity, capacity);
    this.table.resize(capacity);
  }

  beginBlock(): void {
    if (this.leastCapacity === undefined) return;
    if (this.leastCapacity < this.table.capacity) this.integer(Representation.Resize, 0x1f, this.leastCapacity);
    this.integer(Representation.Resize, 0x1f, this.table.capacity);
    this.leastCapacity = undefined;
  }

  /** Takes latin1 text, with the name in lower case. */
  field(name: string, value: string): void {
    const serial = this.serials.get(name)?.get(value);
    if (serial !== undefined) return this.integer(Representation.Indexed, 0x7f, this.table.indexOf(serial));
    const entry = this.nameEntries.get(name) ?? UNLISTED;
    const index = entry.values.get(value);
    if (index !== undefined) return this.integer(Representation.Indexed, 0x7f, index);

    let { representation } = entry;
    if (name === 'cookie' && value.length < GUESSABLE_COOKIE_BYTES) representation = Representation.NeverIndexed;
    if (representation === Representation.Added && !this.add(new HeaderField(name, value))) {
      representation = Representation.Literal;
    }
    this.integer(representation, representation === Representation.Added ? 0x3f : 0xf, entry.index);
    if (entry.index === 0) this.string(name);
    this.string(value);
  }

  /** Declines a field that would take most of the table. */
  private add(field: HeaderField): boolean {
    if (field.size > this.table.capacity * 0.75) return false;
    const serial = this.table.next;
    this.table.add(field);
    this.serials.set(field.name, (this.serials.get(field.name) ?? new Map()).set(field.value, serial));
    return true;
  }

  private string(text: string): void {
    const { output } = this;
    const size = huffmanSize(text);
    if (size < text.length) {
      this.integer(HUFFMAN_FLAG, 0x7f, size);
      output.at = encodeHuffman(text, output.reserve(size), output.at);
    } else {
      this.integer(0, 0x7f, text.length);
      const bytes = output.reserve(text.length);
      for (let index = 0; index < text.length; index++) bytes[output.at++] = text.charCodeAt(index);
    }
  }

  private integer(flags: number, mask: number, value: number): void {
    const { output } = this;
    const bytes = output.reserve(MAX_INTEGER_BYTES);
    bytes[output.at++] = flags | Math.min(value, mask);
    if (value < mask) return;
    for (value -= mask; value >= 0x80; value >>>= 7) bytes[output.at++] = value | 0x80;
    bytes[output.at++] = value;
  }
}

import type { Output } from '../output.js';
import { encodeHuffman, huffmanSize } from './huffman.js';
import { DynamicTable, HeaderField, HUFFMAN_FLAG, Representation, STATIC_TABLE, TABLE_BYTES } from './tables.js';

const MAX_INTEGER_BYTES = 6;
/** A cookie shorter than this could be guessed from the sizes of blocks (RFC 7541 section 7.1.3). */
const GUESSABLE_COOKIE_BYTES = 20;
/** Once a name has this many values in the table, another is added only when it comes twice in a row. */
const STEADY_VALUES = 8;

/** How the fields of one name are written. */
interface NameEntry {
  /** Its first index in the static table, or 0. */
  readonly index: number;
  readonly representation: number;
  /** Its values in the static table, from that index on. */
  readonly values: string[];
}

/** What the dynamic table holds under one name. */
interface AddedName {
  /** The serial numbers of its fields, by value. */
  readonly serials: Map<string, number>;
  readonly newest: number;
  /** The last value that was not added. */
  declined: string | undefined;
}

const UNLISTED: NameEntry = { index: 0, representation: Representation.Added, values: [] };
const SECRET = ['authorization', 'proxy-authorization'];
/** These seldom repeat, and would only push the others out of the table. */
const CHANGING = [':path', 'content-length', 'content-range', 'range', 'if-modified-since', 'if-none-match'];

let nameEntries: Map<string, NameEntry> | undefined;

function buildNameEntries(): Map<string, NameEntry> {
  const all = new Map<string, NameEntry>();
  STATIC_TABLE.forEach(({ name, value }, at) => {
    const { Added, Literal, NeverIndexed } = Representation;
    const representation = SECRET.includes(name) ? NeverIndexed : CHANGING.includes(name) ? Literal : Added;
    if (!all.has(name)) all.set(name, { index: at + 1, representation, values: [] });
    all.get(name)!.values.push(value);
  });
  return all;
}

/** Writes the header blocks of one connection (RFC 7541). Each must be sent, in the order of writing. */
export class HpackEncoder {
  private readonly nameEntries = (nameEntries ??= buildNameEntries());
  private readonly added = new Map<string, AddedName>();
  private readonly table = new DynamicTable(({ name, value }) => {
    const { serials } = this.added.get(name)!;
    serials.delete(value);
    if (serials.size === 0) this.added.delete(name);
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
    const added = this.added.get(name);
    const serial = added?.serials.get(value);
    if (serial !== undefined) return this.integer(Representation.Indexed, 0x7f, this.table.indexOf(serial));
    const entry = this.nameEntries.get(name) ?? UNLISTED;
    const position = entry.values.indexOf(value);
    if (position >= 0) return this.integer(Representation.Indexed, 0x7f, entry.index + position);

    const nameIndex = entry.index || (added ? this.table.indexOf(added.newest) : 0);
    let { representation } = entry;
    if (name === 'cookie' && value.length < GUESSABLE_COOKIE_BYTES) representation = Representation.NeverIndexed;
    if (representation === Representation.Added && !this.add(name, value, added))
      representation = Representation.Literal;
    this.integer(representation, representation === Representation.Added ? 0x3f : 0xf, nameIndex);
    if (nameIndex === 0) this.string(name);
    this.string(value);
  }

  /** Declines a field that would take most of the table, and one whose value keeps changing, such as a request's id. */
  private add(name: string, value: string, added: AddedName | undefined): boolean {
    if (added && added.serials.size >= STEADY_VALUES && added.declined !== value) {
      added.declined = value;
      return false;
    }
    const field = new HeaderField(name, value);
    if (field.size > this.table.capacity * 0.75) return false;
    const newest = this.table.next;
    this.table.add(field);
    const serials = added?.serials ?? new Map<string, number>();
    this.added.set(name, { serials: serials.set(value, newest), newest, declined: undefined });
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

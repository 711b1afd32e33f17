import { latin1 } from '../../../../wire/http/latin1.js';
import { connectionError, ErrorCode, type Http2Error } from '../errors.js';
import { decodeHuffman } from './huffman.js';
import { LiteralCache } from './literal-cache.js';
import { DynamicTable, HeaderField, HUFFMAN_FLAG, Representation, STATIC_TABLE, TABLE_BYTES } from './tables.js';

const NO_BYTES = Buffer.alloc(0);

const malformed = (what: string): Http2Error => connectionError(ErrorCode.COMPRESSION_ERROR, what);

let literals: LiteralCache<HeaderField> | undefined;
let names: LiteralCache<string> | undefined;

/** Reads the header blocks of one connection, in order (RFC 7541). After an error it is of no more use. */
export class HpackDecoder {
  private readonly table = new DynamicTable();
  private readonly literals = (literals ??= new LiteralCache());
  private readonly names = (names ??= new LiteralCache());
  private block: Buffer = NO_BYTES;
  private at = 0;
  private end = 0;

  /** A byte of the block gives one entry at most, so a limit on the block bounds the result. */
  decode(block: Buffer, start: number = 0, end: number = block.length): HeaderField[] {
    this.block = block;
    this.at = start;
    this.end = end;
    const fields: HeaderField[] = [];
    while (this.at < end) {
      const first = block[this.at];
      if (first & Representation.Indexed) {
        fields.push(this.entry(this.integer(0x7f)));
      } else if (first & Representation.Added) {
        const field = this.literal(0x3f);
        this.table.add(field);
        fields.push(field);
      } else if (first & Representation.Resize) {
        if (fields.length > 0) throw malformed('a table size update behind a header field');
        this.resize(this.integer(0x1f));
      } else {
        fields.push(this.literal(0xf));
      }
    }
    this.block = NO_BYTES;
    return fields;
  }

  private entry(index: number): HeaderField {
    const field = index > 0 ? this.table.at(index) : undefined;
    if (!field) throw malformed(`the header index ${index}, which is not in the table`);
    return field;
  }

  private resize(capacity: number): void {
    if (capacity > TABLE_BYTES) throw malformed(`a header table size of ${capacity}, where ${TABLE_BYTES} is allowed`);
    this.table.resize(capacity);
  }

  private literal(mask: number): HeaderField {
    const { block, at: start } = this;
    const index = this.integer(mask);
    const nameStart = this.at;
    if (index === 0) this.skipString();
    const valueStart = this.at;
    this.skipString();
    // What an index into the dynamic table means depends on the connection and the moment.
    const cacheable = index <= STATIC_TABLE.length && (block[start] & ~mask) !== Representation.NeverIndexed;
    let field = cacheable ? this.literals.get(block, start, this.at) : undefined;
    if (field) return field;

    const name = index === 0 ? this.nameAt(nameStart, valueStart) : this.entry(index).name;
    field = new HeaderField(name, this.stringAt(valueStart));
    if (cacheable) this.literals.set(block, start, this.at, field);
    return field;
  }

  private nameAt(start: number, end: number): string {
    let name = this.names.get(this.block, start, end);
    if (name === undefined) this.names.set(this.block, start, end, (name = this.stringAt(start)));
    return name;
  }

  /** Goes on from the end of that string. */
  private stringAt(at: number): string {
    this.at = at;
    const start = this.skipString();
    return (this.block[at] & HUFFMAN_FLAG ? decodeHuffman : latin1)(this.block, start, this.at);
  }

  /** Returns where its bytes start. */
  private skipString(): number {
    const length = this.integer(0x7f);
    if (length > this.end - this.at) throw malformed('a header block that is cut short');
    this.at += length;
    return this.at - length;
  }

  private integer(mask: number): number {
    let value = this.byte() & mask;
    if (value < mask) return value;
    for (let shift = 0; shift <= 21; shift += 7) {
      const byte = this.byte();
      value += (byte & 0x7f) << shift;
      if (byte < 0x80) return value;
    }
    throw malformed('an integer that is too large in a header block');
  }

  private byte(): number {
    if (this.at === this.end) throw malformed('a header block that is cut short');
    return this.block[this.at++];
  }
}

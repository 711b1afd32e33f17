// The part of X.690's Basic Encoding Rules that LDAP uses (RFC 4511 section 5.1): one-byte tags and definite lengths.
import { TransferError, weird } from '../../errors/transfer-error.js';

export const Tag = { Boolean: 0x01, Integer: 0x02, Octets: 0x04, Enumerated: 0x0a, Sequence: 0x30, Set: 0x31 } as const;

const LONG_FORM = 0x80;
const MAX_NUMBER_BYTES = 4;

/** An element of these contents, one after another. A string is bytes, one latin1 character each. */
export function element(tag: number, contents: string | readonly Buffer[]): Buffer {
  const bytes = typeof contents === 'string' ? Buffer.from(contents, 'latin1') : Buffer.concat(contents);
  const digits = digitsOf(bytes.length);
  const length = bytes.length < LONG_FORM ? digits : [LONG_FORM | digits.length, ...digits];
  return Buffer.concat([Buffer.of(tag, ...length), bytes]);
}

export function octets(bytes: string): Buffer {
  return element(Tag.Octets, bytes);
}

/** LDAP has no negative numbers. */
export function integer(value: number, tag: number = Tag.Integer): Buffer {
  const digits = digitsOf(value);
  return element(tag, [Buffer.from(digits[0] < 0x80 ? digits : [0, ...digits])]);
}

function digitsOf(value: number): number[] {
  return value < 0x100 ? [value] : [...digitsOf(value >>> 8), value & 0xff];
}

/** How many more bytes a length has, given its first byte. */
export function lengthBytesAfter(first: number): number {
  if (first < LONG_FORM) return 0;
  if (first === LONG_FORM) throw malformed('a length is indefinite');
  if (first - LONG_FORM > MAX_NUMBER_BYTES) throw malformed(`a length has more than ${MAX_NUMBER_BYTES} bytes`);
  return first - LONG_FORM;
}

/**
 * Reads the elements inside one element. It descends only where its caller's grammar does, so a peer's nesting costs
 * nothing, and no length can reach past the element around it.
 */
export class BerReader {
  constructor(
    private readonly bytes: Buffer,
    private at: number = 0,
    private readonly end: number = bytes.length,
  ) {}

  /** The tag of the next element, if there is one. */
  get tag(): number | undefined {
    return this.at < this.end ? this.bytes[this.at] : undefined;
  }

  enter(tag: number): BerReader {
    return new BerReader(this.bytes, this.pass(tag), this.at);
  }

  octets(tag: number = Tag.Octets): Buffer {
    return this.bytes.subarray(this.pass(tag), this.at);
  }

  /** The bytes, one latin1 character each. */
  text(): string {
    return this.bytes.toString('latin1', this.pass(Tag.Octets), this.at);
  }

  integer(tag: number = Tag.Integer): number {
    const digits = this.octets(tag);
    if (digits.length === 0 || digits.length > MAX_NUMBER_BYTES) throw malformed('a number is empty or too long');
    return digits.readIntBE(0, digits.length);
  }

  /** Reads each element that is left. */
  all<Item>(read: (reader: this) => Item): Item[] {
    const items = [];
    while (this.at < this.end) items.push(read(this));
    return items;
  }

  /** Moves behind the next element, and gives where its contents start. */
  private pass(tag: number): number {
    const { bytes, at, end } = this;
    if (at + 2 > end) throw malformed('an element is missing');
    if (bytes[at] !== tag) throw malformed(`it has the tag ${bytes[at]} where ${tag} belongs`);
    const more = lengthBytesAfter(bytes[at + 1]);
    const start = at + 2 + more;
    if (start <= end) this.at = start + (more === 0 ? bytes[at + 1] : bytes.readUIntBE(at + 2, more));
    if (start > end || this.at > end) throw malformed('an element is longer than the one that holds it');
    return start;
  }
}

export function malformed(reason: string): TransferError {
  return weird(`the server's message is not valid LDAP: ${reason}`);
}

// Enough of X.690 to walk a certificate or a PKCS #12 file that OpenSSL has accepted. Some programs write the latter
// in BER, with indefinite lengths and strings in pieces.

export const Tag = { Integer: 0x02, Sequence: 0x30, Explicit0: 0xa0 } as const;

const CONSTRUCTED = 0x20;
const INDEFINITE = 0x80;

export interface Element {
  readonly tag: number;
  /** All of it, with the tag and the length. */
  readonly encoded: Buffer;
  readonly contents: Buffer;
}

/** The element that `bytes` start with. Throws if it is cut short. */
export function elementOf(bytes: Buffer): Element {
  const [tag, first] = [bytes.readUInt8(0), bytes.readUInt8(1)];
  if (first === INDEFINITE) {
    let end = 2;
    while (bytes.readUInt16BE(end) !== 0) end += elementOf(bytes.subarray(end)).encoded.length;
    return { tag, encoded: bytes.subarray(0, end + 2), contents: bytes.subarray(2, end) };
  }
  const start = first < INDEFINITE ? 2 : 2 + first - INDEFINITE;
  const end = start + (first < INDEFINITE ? first : bytes.readUIntBE(2, start - 2));
  if (end > bytes.length) throw new RangeError('an ASN.1 element is cut short');
  return { tag, encoded: bytes.subarray(0, end), contents: bytes.subarray(start, end) };
}

export function childrenOf({ contents }: Element): Element[] {
  const children = [];
  for (let at = 0; at < contents.length; at += children.at(-1)!.encoded.length) {
    children.push(elementOf(contents.subarray(at)));
  }
  return children;
}

export function octetsOf(element: Element): Buffer {
  return element.tag & CONSTRUCTED ? Buffer.concat(childrenOf(element).map(octetsOf)) : element.contents;
}

export function integerOf({ contents }: Element): number {
  return contents.readUIntBE(0, contents.length);
}

/** A sequence of an object identifier and what that calls for, as an algorithm with its parameters is. */
export function identified(sequence: Element): [oid: string, ...values: Element[]] {
  const [{ contents }, ...values] = childrenOf(sequence);
  const arcs = [];
  let arc = 0;
  for (const byte of contents.subarray(1)) {
    arc = arc * 0x80 + (byte & 0x7f);
    if (byte & 0x80) continue;
    arcs.push(arc);
    arc = 0;
  }
  return [[Math.floor(contents[0] / 40), contents[0] % 40, ...arcs].join('.'), ...values];
}

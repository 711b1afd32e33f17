const SLOT_BITS = 10;
const SLOTS = 1 << SLOT_BITS;
const SLOT_BYTES = 64;
const GOLDEN_RATIO = 0x9e3779b1;

/**
 * Remembers what short literals stood for. Servers such as nginx never refer to the dynamic table, and
 * spell out the same fields in every response: comparing those bytes costs far less than decoding and checking them.
 */
export class LiteralCache<Decoded> {
  /** Each slot holds a length and then that many bytes. */
  private readonly keys = new Uint8Array(SLOTS * SLOT_BYTES);
  private readonly decoded = new Array<Decoded | undefined>(SLOTS).fill(undefined);

  get(bytes: Buffer, start: number, end: number): Decoded | undefined {
    const { keys } = this;
    const slot = slotOf(bytes, start, end);
    let key = slot * SLOT_BYTES;
    if (keys[key++] !== end - start) return undefined;
    for (let at = start; at < end; at++) if (keys[key++] !== bytes[at]) return undefined;
    return this.decoded[slot];
  }

  set(bytes: Buffer, start: number, end: number, decoded: Decoded): void {
    if (end - start >= SLOT_BYTES) return;
    const { keys } = this;
    const slot = slotOf(bytes, start, end);
    let key = slot * SLOT_BYTES;
    keys[key++] = end - start;
    for (let at = start; at < end; at++) keys[key++] = bytes[at];
    this.decoded[slot] = decoded;
  }
}

/** Hashes only the first bytes and the length, so that a value which keeps changing, such as a date, takes few slots. */
function slotOf(bytes: Buffer, start: number, end: number): number {
  const first = (bytes[start] << 24) | (bytes[start + 1] << 16) | (bytes[Math.min(start + 2, end - 1)] << 8);
  return Math.imul(first | (end - start), GOLDEN_RATIO) >>> (32 - SLOT_BITS);
}

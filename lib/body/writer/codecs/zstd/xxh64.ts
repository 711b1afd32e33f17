const PRIME_1 = 0x9e3779b185ebca87n;
const PRIME_2 = 0xc2b2ae3d27d4eb4fn;
const PRIME_3 = 0x165667b19e3779f9n;
const PRIME_4 = 0x85ebca77c2b2ae63n;
const PRIME_5 = 0x27d4eb2f165667c5n;
const STRIPE_BYTES = 32;

const wrap = (value: bigint): bigint => BigInt.asUintN(64, value);
const rotate = (value: bigint, bits: bigint): bigint => wrap((value << bits) | (wrap(value) >> (64n - bits)));

const round = (input: bigint): bigint => wrap(rotate(input * PRIME_2, 31n) * PRIME_1);

const halves = (value: bigint): number[] => [Number(value & 0xffffffffn) | 0, Number(value >> 32n) | 0];
const [LOW_1, HIGH_1] = halves(PRIME_1);
const [LOW_2, HIGH_2] = halves(PRIME_2);

/** The upper half of a 64-bit product, from the halves of its factors. */
function upperProduct(lowA: number, highA: number, lowB: number, highB: number): number {
  // A double is too coarse for the product of the lower halves, but not once its exact lower half is taken off.
  const carried = ((lowA >>> 0) * (lowB >>> 0) - (Math.imul(lowA, lowB) >>> 0)) / 2 ** 32 + 0.5;
  return ((carried | 0) + Math.imul(lowA, highB) + Math.imul(highA, lowB)) | 0;
}

/** `lane = rotate(lane + input * PRIME_2, 31) * PRIME_1`, in halves, since with BigInt it would take longer than decoding. */
function absorb(lanes: DataView, at: number, inputLow: number, inputHigh: number): void {
  const sum = lanes.getUint32(at, true) + (Math.imul(inputLow, LOW_2) >>> 0);
  const low = sum | 0;
  const high =
    (lanes.getInt32(at + 4, true) + upperProduct(inputLow, inputHigh, LOW_2, HIGH_2) + Number(sum > 0xffffffff)) | 0;
  const turnedLow = (low << 31) | (high >>> 1);
  const turnedHigh = (high << 31) | (low >>> 1);
  lanes.setInt32(at, Math.imul(turnedLow, LOW_1), true);
  lanes.setInt32(at + 4, upperProduct(turnedLow, turnedHigh, LOW_1, HIGH_1), true);
}

const viewOf = (bytes: Buffer): DataView => new DataView(bytes.buffer, bytes.byteOffset, bytes.length);

/** The hash XXH64 with the seed 0, which a zstd frame may end with. */
export class Xxh64 {
  private length = 0;
  private readonly lanes = viewOf(Buffer.alloc(STRIPE_BYTES));
  /** Less than a stripe. */
  private rest: Buffer = Buffer.alloc(0);

  constructor() {
    [PRIME_1 + PRIME_2, PRIME_2, 0n, -PRIME_1].forEach((lane, at) => this.lanes.setBigUint64(at * 8, lane, true));
  }

  update(more: Uint8Array): void {
    const bytes = Buffer.concat([this.rest, more]);
    const view = viewOf(bytes);
    const end = bytes.length - (bytes.length % STRIPE_BYTES);
    for (let at = 0; at < end; at += 8)
      absorb(this.lanes, at % STRIPE_BYTES, view.getInt32(at, true), view.getInt32(at + 4, true));
    this.rest = bytes.subarray(end);
    this.length += more.length;
  }

  /** The lower half of the hash. */
  checksum(): number {
    const { rest } = this;
    let hash = (this.length < STRIPE_BYTES ? PRIME_5 : this.mergeLanes()) + BigInt(this.length);
    let at = 0;
    for (; at + 8 <= rest.length; at += 8)
      hash = rotate(hash ^ round(rest.readBigUInt64LE(at)), 27n) * PRIME_1 + PRIME_4;
    for (; at + 4 <= rest.length; at += 4)
      hash = rotate(hash ^ (BigInt(rest.readUInt32LE(at)) * PRIME_1), 23n) * PRIME_2 + PRIME_3;
    for (; at < rest.length; at++) hash = rotate(hash ^ (BigInt(rest[at]) * PRIME_5), 11n) * PRIME_1;
    hash = wrap(hash);
    hash = wrap((hash ^ (hash >> 33n)) * PRIME_2);
    hash = wrap((hash ^ (hash >> 29n)) * PRIME_3);
    return Number(BigInt.asUintN(32, hash ^ (hash >> 32n)));
  }

  private mergeLanes(): bigint {
    const lanes = [0, 8, 16, 24].map((at) => this.lanes.getBigUint64(at, true));
    const [a, b, c, d] = lanes;
    const sum = rotate(a, 1n) + rotate(b, 7n) + rotate(c, 12n) + rotate(d, 18n);
    return lanes.reduce((hash, lane) => wrap((hash ^ round(lane)) * PRIME_1 + PRIME_4), sum);
  }
}

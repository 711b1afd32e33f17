import type { SimDelay } from './options.js';

/** Seeded random choices, from a 32-bit counter and a mixing function. Not for secrets. */
export class SeededRandom {
  private state: number;

  constructor(seed: number) {
    this.state = Math.imul(seed, 0x2545f491);
  }

  /** A whole number from 0 up to, but without, `limit`. */
  below(limit: number): number {
    let bits = (this.state = (this.state + 0x9e3779b9) | 0);
    bits = Math.imul(bits ^ (bits >>> 16), 0x85ebca6b);
    bits = Math.imul(bits ^ (bits >>> 13), 0xc2b2ae35);
    return Math.floor((((bits ^ (bits >>> 16)) >>> 0) / 2 ** 32) * limit);
  }

  delay(delay: SimDelay): number {
    return typeof delay === 'number' ? delay : delay[0] + this.below(delay[1] - delay[0] + 1);
  }

  /** How many of `size` bytes to take: often very few, since that is where parsers break, and sometimes all. */
  portion(size: number): number {
    const kind = this.below(4);
    return kind === 0 ? size : 1 + this.below(kind === 1 ? Math.min(size, 4) : size);
  }

  bytes(size: number): Buffer {
    const bytes = Buffer.allocUnsafe(size);
    for (let at = 0; at < size; at++) bytes[at] = this.below(256);
    return bytes;
  }
}

import type { ByteQueue } from '../../../wire/byte-queue.js';
import type { Wrapper } from './inflate.js';

const ADLER_MODULUS = 65521;
/** The most bytes that can be summed before the sums leave 31 bits. */
const ADLER_RUN = 3800;
const NEEDS_DICTIONARY = 0x20;

/** The zlib wrapper (RFC 1950) that `deflate` calls for, or none at all, which is what some servers send. */
export class DeflateWrapper implements Wrapper {
  private wrapped = false;
  private sum = 1;
  private sumOfSums = 0;

  readHeader(input: ByteQueue): boolean {
    if (input.length < 2) return false;
    const header = input.peek(2).readUInt16BE();
    this.wrapped = (header & 0x8f00) === 0x0800 && header % 31 === 0;
    if (this.wrapped && header & NEEDS_DICTIONARY) throw new Error('it needs a dictionary');
    if (this.wrapped) input.take(2);
    return true;
  }

  update(bytes: Buffer): void {
    if (!this.wrapped) return;
    let { sum, sumOfSums } = this;
    for (let at = 0; at < bytes.length;) {
      for (const end = Math.min(at + ADLER_RUN, bytes.length); at < end; at++) sumOfSums += sum += bytes[at];
      sum %= ADLER_MODULUS;
      sumOfSums %= ADLER_MODULUS;
    }
    this.sum = sum;
    this.sumOfSums = sumOfSums;
  }

  /** Data with no header may still have a trailer, which is not checked. */
  readTrailer(input: ByteQueue): boolean {
    if (input.length < 4) return false;
    const checksum = input.take(4).readUInt32BE();
    if (this.wrapped && checksum !== this.sumOfSums * 0x10000 + this.sum) throw new Error('its checksum is wrong');
    return true;
  }

  following(): null {
    return null;
  }
}

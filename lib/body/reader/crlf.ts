import type { Encoding } from './encoded.js';

const CR = 0x0d;
const LF = 0x0a;

/** Turns each lone LF into CRLF. */
export const crlf = {
  start(): (chunk: Buffer) => Buffer {
    let previous = 0;
    return (chunk) => {
      const output = Buffer.allocUnsafe(chunk.length * 2);
      let length = 0;
      for (const byte of chunk) {
        if (byte === LF && previous !== CR) output[length++] = CR;
        output[length++] = previous = byte;
      }
      return output.subarray(0, length);
    };
  },
} satisfies Encoding;

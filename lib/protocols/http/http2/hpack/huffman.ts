import { latin1 } from '../../../../wire/http/latin1.js';
import { connectionError, ErrorCode } from '../errors.js';

/** The length of each byte's code, and last that of EOS. The code is canonical (RFC 7541 appendix B). */
const CODE_LENGTHS = new Uint8Array([
  13, 23, 28, 28, 28, 28, 28, 28, 28, 24, 30, 28, 28, 30, 28, 28, 28, 28, 28, 28, 28, 28, 30, 28, 28, 28, 28, 28, 28,
  28, 28, 28, 6, 10, 10, 12, 13, 6, 8, 11, 10, 10, 8, 11, 8, 6, 6, 6, 5, 5, 5, 6, 6, 6, 6, 6, 6, 6, 7, 8, 15, 6, 12, 10,
  13, 6, 7, 7, 7, 7, 7, 7, 7, 7, 7, 7, 7, 7, 7, 7, 7, 7, 7, 7, 7, 7, 7, 7, 8, 7, 8, 13, 19, 13, 14, 6, 15, 5, 6, 5, 6,
  5, 6, 6, 6, 5, 7, 7, 6, 6, 6, 5, 6, 7, 6, 5, 5, 6, 7, 7, 7, 7, 7, 15, 11, 14, 13, 28, 20, 22, 20, 20, 22, 22, 22, 23,
  22, 23, 23, 23, 23, 23, 24, 23, 24, 24, 22, 23, 24, 23, 23, 23, 23, 21, 22, 23, 22, 23, 23, 24, 22, 21, 20, 22, 22,
  23, 23, 21, 23, 22, 22, 24, 21, 22, 23, 23, 21, 21, 22, 21, 23, 22, 23, 23, 20, 22, 22, 22, 23, 22, 22, 23, 26, 26,
  20, 19, 22, 23, 22, 25, 26, 26, 26, 27, 27, 26, 24, 25, 19, 21, 26, 27, 27, 26, 27, 24, 21, 21, 26, 26, 28, 27, 27,
  27, 20, 24, 20, 21, 22, 21, 21, 23, 22, 22, 25, 25, 24, 24, 26, 23, 26, 27, 26, 26, 27, 27, 27, 27, 27, 28, 27, 27,
  27, 27, 27, 26, 30,
]);
const EOS = 256;
const SHORTEST_CODE_BITS = 5;

// The decoder is an automaton that reads four bits a step. A state is an inner node of the code's tree, and each
// step is one number: the next state, the byte that was completed, and these flags.
const EMITS_BIT = 16;
const EMITS = 1 << EMITS_BIT;
const MAY_END = 1 << 17;
const INVALID = 1 << 18;

let codes: Int32Array | undefined;
let steps: Int32Array | undefined;
const scratch = Buffer.allocUnsafe(1024);

function buildCodes(): Int32Array {
  const table = new Int32Array(CODE_LENGTHS.length);
  for (let length = SHORTEST_CODE_BITS, code = 0; length <= CODE_LENGTHS[EOS]; length++, code <<= 1) {
    for (let symbol = -1; (symbol = CODE_LENGTHS.indexOf(length, symbol + 1)) >= 0;) table[symbol] = code++;
  }
  return table;
}

/** The two children of each inner node, side by side. A leaf is the complement of its symbol. */
function buildTree(): Int16Array {
  const children = new Int16Array(2 * EOS);
  let nodes = 1;
  (codes ??= buildCodes()).forEach((code, symbol) => {
    let node = 0;
    for (let bit = CODE_LENGTHS[symbol] - 1; bit > 0; bit--)
      node = children[2 * node + ((code >> bit) & 1)] ||= nodes++;
    children[2 * node + (code & 1)] = ~symbol;
  });
  return children;
}

function buildSteps(): Int32Array {
  const children = buildTree();
  // A string is padded with up to seven one bits.
  const padding = [0];
  while (padding.length < 8) padding.push(children[2 * padding[padding.length - 1] + 1]);
  return new Int32Array(EOS * 16).map((_, index) => {
    let node = index >> 4;
    let step = 0;
    for (let bit = 3; bit >= 0; bit--) {
      node = children[2 * node + ((index >> bit) & 1)];
      if (node >= 0) continue;
      step = ~node === EOS ? INVALID : EMITS | (~node << 8);
      node = 0;
    }
    return step | node | (padding.includes(node) ? MAY_END : 0);
  });
}

/** Gives latin1 text. */
export function decodeHuffman(bytes: Buffer, start: number, end: number): string {
  const table = (steps ??= buildSteps());
  const longest = Math.ceil(((end - start) * 8) / SHORTEST_CODE_BITS) + 1;
  const text = longest <= scratch.length ? scratch : Buffer.allocUnsafe(longest);
  let length = 0;
  let step = MAY_END;
  let flags = 0;
  for (let at = start; at < end; at++) {
    const half = table[((step & 0xff) << 4) | (bytes[at] >> 4)];
    step = table[((half & 0xff) << 4) | (bytes[at] & 0xf)];
    // Each step writes a byte, which stays only if it emits one. In an id or a token, a branch could not be predicted.
    text[length] = half >> 8;
    length += (half >> EMITS_BIT) & 1;
    text[length] = step >> 8;
    length += (step >> EMITS_BIT) & 1;
    flags |= half | step;
  }
  if (flags & INVALID || !(step & MAY_END)) throw connectionError(ErrorCode.COMPRESSION_ERROR, 'a bad Huffman code');
  return latin1(text, 0, length);
}

/** How many bytes `encodeHuffman` writes for this latin1 text. */
export function huffmanSize(text: string): number {
  let bits = 0;
  for (let index = 0; index < text.length; index++) bits += CODE_LENGTHS[text.charCodeAt(index) & 0xff];
  return (bits + 7) >> 3;
}

/** Returns the offset behind what it wrote. */
export function encodeHuffman(text: string, into: Buffer, at: number): number {
  const table = (codes ??= buildCodes());
  let pending = 0;
  let pendingBits = 0;
  for (let index = 0; index < text.length; index++) {
    const symbol = text.charCodeAt(index) & 0xff;
    let bits = CODE_LENGTHS[symbol];
    // A long code would not fit in 32 bits with what is pending. It starts with eight ones, which go ahead.
    if (bits > 24) {
      pending = (pending << 8) | 0xff;
      into[at++] = pending >> pendingBits;
      bits -= 8;
    }
    pending = (pending << bits) | (table[symbol] & ((1 << bits) - 1));
    for (pendingBits += bits; pendingBits >= 8;) into[at++] = pending >> (pendingBits -= 8);
  }
  if (pendingBits > 0) into[at++] = (pending << (8 - pendingBits)) | (0xff >> pendingBits);
  return at;
}

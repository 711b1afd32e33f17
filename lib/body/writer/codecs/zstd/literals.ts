// The literals section of a block (RFC 8878, 3.1.1.3.1) and its Huffman codes (4.2).
import { damaged, highBit, type BackwardBits, type BlockReader } from './bits.js';
import { firstState, nextState, readFseTable, symbolOf } from './fse.js';

const Kind = { Raw: 0, Rle: 1, Compressed: 2, Treeless: 3 } as const;
const MAX_CODE_BITS = 11;
const MAX_WEIGHTS = 255;
const WEIGHTS_ACCURACY = 6;
const JUMP_TABLE_BYTES = 6;

/** For each value of the next bits: the symbol that they start with, and above it the length of its code. */
type HuffmanTable = Uint16Array;

/** Reads the literals of one frame's blocks, each of which may use the codes of the one before. */
export class Literals {
  private table: HuffmanTable | undefined = undefined;

  read(block: BlockReader, limit: number): Buffer {
    const kind = block.peekBits(0, 2);
    const format = block.peekBits(2, 2);
    if (kind === Kind.Raw || kind === Kind.Rle) {
      const size = format & 1 ? block.number(format === 1 ? 2 : 3) >> 4 : block.number(1) >> 3;
      if (size > limit) damaged();
      return kind === Kind.Raw ? block.bytes(size) : Buffer.alloc(size, block.number(1));
    }
    const width = [10, 10, 14, 18][format];
    const size = block.peekBits(4, width);
    const storedSize = block.peekBits(4 + width, width);
    block.skip((4 + 2 * width) / 8);
    const end = block.position + storedSize;
    if (size > limit) damaged();
    if (kind === Kind.Compressed) this.table = huffmanTable(readWeights(block));
    const table = this.table ?? damaged();
    const literals = Buffer.allocUnsafe(size);
    let at = 0;
    if (format !== 0) {
      const quarter = (size + 3) >> 2;
      if (3 * quarter > size) damaged();
      const sizes = block.bytes(JUMP_TABLE_BYTES);
      for (let stream = 0; stream < 3; stream++) {
        decodeStream(table, block.bitstream(sizes.readUInt16LE(stream * 2)), literals, at, (at += quarter));
      }
    }
    decodeStream(table, block.bitstream(end - block.position), literals, at, size);
    return literals;
  }
}

function decodeStream(table: HuffmanTable, bits: BackwardBits, literals: Buffer, start: number, end: number): void {
  const width = highBit(table.length);
  for (let at = start; at < end; at++) {
    const entry = table[bits.peek(width)];
    literals[at] = entry;
    bits.left -= entry >> 8;
  }
  if (bits.left !== 0) damaged();
}

/** The weights of all symbols but the last. */
function readWeights(block: BlockReader): number[] {
  const header = block.number(1);
  if (header >= 128) {
    const count = header - 127;
    const pairs = block.bytes((count + 1) >> 1);
    return Array.from({ length: count }, (_, at) => (at & 1 ? pairs[at >> 1] & 15 : pairs[at >> 1] >> 4));
  }
  const end = block.position + header;
  const table = readFseTable(block, WEIGHTS_ACCURACY, MAX_CODE_BITS + 1);
  const bits = block.bitstream(end - block.position);
  const weights: number[] = [];
  // Two states take turns, until one of them asks for more bits than there are.
  let state = firstState(table, bits);
  let other = firstState(table, bits);
  if (bits.left < 0) damaged();
  while (bits.left >= 0) {
    if (weights.push(symbolOf(state)) >= MAX_WEIGHTS) damaged();
    [state, other] = [other, nextState(table, state, bits)];
  }
  weights.push(symbolOf(state));
  return weights;
}

function huffmanTable(weights: number[]): HuffmanTable {
  const taken = weights.reduce((sum, weight) => sum + ((1 << weight) >> 1), 0);
  const width = highBit(taken) + 1;
  const rest = (1 << width) - taken;
  if (taken === 0 || width > MAX_CODE_BITS || (rest & (rest - 1)) !== 0) damaged();
  weights.push(highBit(rest) + 1);
  // In a whole tree, some codes have the greatest length.
  if (!weights.includes(1)) damaged();
  const table = new Uint16Array(1 << width);
  for (let weight = 1, at = 0; weight <= width; weight++) {
    for (let symbol = -1; (symbol = weights.indexOf(weight, symbol + 1)) >= 0;) {
      table.fill(symbol | ((width + 1 - weight) << 8), at, (at += 1 << (weight - 1)));
    }
  }
  return table;
}

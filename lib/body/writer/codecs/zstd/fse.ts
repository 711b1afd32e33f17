// Finite State Entropy (RFC 8878, 4.1).
import { damaged, highBit, type BackwardBits, type BlockReader } from './bits.js';

/** For each state: its symbol, how many bits lead to the next state, and what they are added to; 8, 8 and 16 bits. */
export type FseTable = Int32Array;

/** The probability of a symbol that is rarer than one state. It takes one all the same. */
const RARE = -1;

export function firstState(table: FseTable, bits: BackwardBits): number {
  return table[bits.read(highBit(table.length))];
}

export function nextState(table: FseTable, state: number, bits: BackwardBits): number {
  return table[(state >> 16) + bits.read((state >> 8) & 0xff)];
}

export function symbolOf(state: number): number {
  return state & 0xff;
}

export function readFseTable(block: BlockReader, maxAccuracy: number, maxSymbol: number): FseTable {
  const accuracy = block.peekBits(0, 4) + 5;
  if (accuracy > maxAccuracy) damaged();
  const probabilities: number[] = [];
  let offset = 4;
  for (let unassigned = 1 << accuracy; unassigned > 0;) {
    // The field can hold more values than are possible, so the lowest ones are written with a bit less.
    const width = highBit(unassigned + 1) + 1;
    const shortValues = (1 << width) - 2 - unassigned;
    let value = block.peekBits(offset, width - 1);
    offset += width - 1;
    if (value >= shortValues && block.peekBits(offset++, 1)) value += (1 << (width - 1)) - shortValues;
    probabilities.push(value - 1);
    unassigned -= Math.abs(value - 1);
    for (let zeros = value === 1 ? 3 : 0; zeros === 3 && probabilities.length <= maxSymbol; offset += 2) {
      zeros = block.peekBits(offset, 2);
      for (let count = 0; count < zeros; count++) probabilities.push(0);
    }
    if (probabilities.length > maxSymbol + 1) damaged();
  }
  block.skip((offset + 7) >> 3);
  return fseTable(probabilities, accuracy);
}

/** The probabilities must add up to 2 to the power of `accuracy`. */
export function fseTable(probabilities: readonly number[], accuracy: number): FseTable {
  const size = 1 << accuracy;
  const table = new Int32Array(size);
  let rareFrom = size;
  probabilities.forEach((probability, symbol) => {
    if (probability === RARE) table[--rareFrom] = symbol;
  });
  const stride = (size >> 1) + (size >> 3) + 3;
  let at = 0;
  probabilities.forEach((probability, symbol) => {
    for (let count = 0; count < probability; count++) {
      table[at] = symbol;
      do at = (at + stride) & (size - 1);
      while (at >= rareFrom);
    }
  });
  const ranks = probabilities.map(Math.abs);
  for (let state = 0; state < size; state++) {
    const rank = ranks[table[state]]++;
    const width = accuracy - highBit(rank);
    table[state] |= (width << 8) | (((rank << width) - size) << 16);
  }
  return table;
}

// The sequences section of a block (RFC 8878, 3.1.1.3.2), and what it makes of the literals (3.1.1.4).
import { damaged, type BlockReader } from './bits.js';
import { firstState, fseTable, nextState, readFseTable, symbolOf, type FseTable } from './fse.js';
import type { History } from './history.js';

const Mode = { Predefined: 0, Rle: 1, Compressed: 2, Repeat: 3 } as const;
/** A higher one stands for 16 MiB or more, which is outside any window that is accepted. */
const MAX_OFFSET_CODE = 23;

/** How one of the three numbers of a sequence is coded. */
class Alphabet {
  /** For each code, the least value that it stands for. */
  readonly baselines: number[] = [];
  readonly predefined: FseTable;

  constructor(
    least: number,
    readonly extraBits: readonly number[],
    readonly maxAccuracy: number,
    accuracy: number,
    probabilities: readonly number[],
  ) {
    for (const bits of extraBits) {
      this.baselines.push(least);
      least += 2 ** bits;
    }
    this.predefined = fseTable(probabilities, accuracy);
  }

  readTable(block: BlockReader, mode: number, previous: FseTable | undefined): FseTable {
    const maxCode = this.extraBits.length - 1;
    if (mode === Mode.Predefined) return this.predefined;
    if (mode === Mode.Compressed) return readFseTable(block, this.maxAccuracy, maxCode);
    if (mode === Mode.Repeat) return previous ?? damaged();
    const code = block.number(1);
    return code > maxCode ? damaged() : Int32Array.of(code);
  }
}

let alphabets: Readonly<Record<'literal' | 'offset' | 'match', Alphabet>> | undefined;

function makeAlphabets(): NonNullable<typeof alphabets> {
  const times = (count: number, value: number): number[] => Array<number>(count).fill(value);
  const upTo = (first: number, last: number): number[] => times(last - first + 1, first).map((base, at) => base + at);
  const short = [1, 1, 1, 1, 2, 2, 3, 3, 4];
  const literalDefault = [4, 3, ...times(11, 2), 1, 1, 1, ...times(9, 2), 3, 2, ...times(5, 1), ...times(4, -1)];
  const offsetDefault = [...times(6, 1), 2, 2, 2, ...times(15, 1), ...times(5, -1)];
  const matchDefault = [1, 4, 3, ...times(6, 2), ...times(37, 1), ...times(7, -1)];
  return {
    literal: new Alphabet(0, [...times(16, 0), ...short, ...upTo(6, 16)], 9, 6, literalDefault),
    offset: new Alphabet(1, upTo(0, 31), 8, 5, offsetDefault),
    match: new Alphabet(3, [...times(32, 0), ...short, 4, 5, ...upTo(7, 16)], 9, 6, matchDefault),
  };
}

/** Carries out the sequences of one frame's blocks, each of which may use the tables and offsets of the one before. */
export class Sequences {
  private literalTable: FseTable | undefined = undefined;
  private offsetTable: FseTable | undefined = undefined;
  private matchTable: FseTable | undefined = undefined;
  private readonly recentOffsets = [1, 4, 8];

  execute(block: BlockReader, literals: Buffer, history: History): void {
    const count = readCount(block);
    const used = count > 0 ? this.executeEach(count, block, literals, history) : 0;
    if (block.remaining > 0) damaged();
    history.append(literals, used, literals.length);
  }

  /** Gives how many literals they took. */
  private executeEach(count: number, block: BlockReader, literals: Buffer, history: History): number {
    const { literal, offset, match } = (alphabets ??= makeAlphabets());
    const modes = block.number(1);
    if (modes & 3) damaged();
    const literalTable = (this.literalTable = literal.readTable(block, modes >> 6, this.literalTable));
    const offsetTable = (this.offsetTable = offset.readTable(block, (modes >> 4) & 3, this.offsetTable));
    const matchTable = (this.matchTable = match.readTable(block, (modes >> 2) & 3, this.matchTable));
    const bits = block.bitstream(block.remaining);
    let literalState = firstState(literalTable, bits);
    let offsetState = firstState(offsetTable, bits);
    let matchState = firstState(matchTable, bits);
    let used = 0;
    for (;;) {
      const offsetCode = symbolOf(offsetState);
      const matchCode = symbolOf(matchState);
      const literalCode = symbolOf(literalState);
      if (offsetCode > MAX_OFFSET_CODE) damaged();
      const offsetValue = (1 << offsetCode) + bits.read(offsetCode);
      const matchLength = match.baselines[matchCode] + bits.read(match.extraBits[matchCode]);
      const literalLength = literal.baselines[literalCode] + bits.read(literal.extraBits[literalCode]);
      if (bits.left < 0 || used + literalLength > literals.length) damaged();
      history.append(literals, used, (used += literalLength));
      history.repeat(this.offsetFor(offsetValue, literalLength), matchLength);
      if (--count === 0) return bits.left === 0 ? used : damaged();
      literalState = nextState(literalTable, literalState, bits);
      matchState = nextState(matchTable, matchState, bits);
      offsetState = nextState(offsetTable, offsetState, bits);
    }
  }

  /** The values 1 to 3 name recent offsets, or the next older ones if no literal came between (3.1.1.5). */
  private offsetFor(value: number, literalLength: number): number {
    const recent = this.recentOffsets;
    const age = value > 3 ? 3 : literalLength > 0 ? value - 1 : value;
    const offset = value > 3 ? value - 3 : age === 3 ? recent[0] - 1 : recent[age];
    if (age > 1) recent[2] = recent[1];
    if (age > 0) recent[1] = recent[0];
    return (recent[0] = offset);
  }
}

function readCount(block: BlockReader): number {
  const first = block.number(1);
  if (first < 128) return first;
  return first < 255 ? ((first - 128) << 8) + block.number(1) : block.number(2) + 0x7f00;
}

import { withoutPassword } from '../../errors/secrets.js';
import { Code } from '../../index.js';
import { Failure } from '../failure.js';

/** curl counts in signed 64 bits, and refuses a pattern that goes beyond them. */
const INT64_MAX = 2n ** 63n - 1n;
const LITERAL = /(?:\\[[\]{}]|\[\]|\[[\da-f.]*:[\da-f.]*:[\da-f:.]*(?:%[^\]]*)?\]|[^[\]{}])+/iy;
const SET = /\{(?:<([^<>]*)>)?((?:\\.|[^\\[\]{}])+)\}/sy;
const RANGE = /\[(?:<([^<>]*)>)?(?:(\d+)-[ \t]*(\d+)|([a-z])-([a-z]))(?::(\d+))?\]/iy;

/** A `{}` or `[]` of a pattern. */
interface Choices {
  readonly name: string | undefined;
  readonly count: bigint;
  at(index: bigint): string;
}

/** One of the texts that a pattern stands for. */
export interface Expansion {
  readonly text: string;
  /** What each `{}` and `[]` became, from the left. */
  readonly picks: readonly { readonly name: string | undefined; readonly text: string }[];
}

export function literally(text: string): Expansion {
  return { text, picks: [] };
}

/** The texts that `pattern` stands for, made one at a time. The rightmost glob changes fastest. */
export function* expand(pattern: string): Generator<Expansion> {
  const pieces = parse(pattern);
  const globs = pieces.filter((piece) => typeof piece !== 'string');
  const total = globs.reduce((product, glob) => product * glob.count, 1n);
  if (total > INT64_MAX) throw badGlob('it stands for too many URLs', pattern, 0);
  for (let index = 0n; index < total; index++) {
    let stride = total;
    const picks = globs.map(({ name, count, at }) => ({ name, text: at((index / (stride /= count)) % count) }));
    let next = 0;
    yield { text: pieces.map((piece) => (typeof piece === 'string' ? piece : picks[next++].text)).join(''), picks };
  }
}

/** Fills in `#1` from the URL's globs, and `#<name>` from those of the URL or the upload. */
export function fillName(template: string, url: Expansion, upload: Expansion | undefined): string {
  const all = [...url.picks, ...(upload?.picks ?? [])];
  return template.replace(/#(?:(\d+)|<([^<>]*)>)/g, (whole, number?: string, name?: string) => {
    const pick = number === undefined ? all.find((each) => each.name === name) : url.picks[Number(number) - 1];
    if (pick || number !== undefined || all.length === 0) return pick?.text ?? whole;
    throw new Failure(`no glob is named ${name}, as ${template} has it`, Code.BadFunctionArgument);
  });
}

function parse(pattern: string): (string | Choices)[] {
  const pieces: (string | Choices)[] = [];
  const names = new Set<string>();
  for (let at = 0; at < pattern.length;) {
    const [piece, length] = parsePiece(pattern, at);
    const name = typeof piece === 'string' ? undefined : piece.name;
    if (name !== undefined && names.has(name)) throw badGlob(`two globs are named ${name}`, pattern, at);
    if (name !== undefined) names.add(name);
    pieces.push(piece);
    at += length;
  }
  return pieces;
}

function parsePiece(pattern: string, at: number): [piece: string | Choices, length: number] {
  const match = (syntax: RegExp): RegExpExecArray | null => Object.assign(syntax, { lastIndex: at }).exec(pattern);
  const literal = match(LITERAL);
  if (literal) return [literal[0].replace(/\\([[\]{}])/g, '$1'), literal[0].length];
  const found = match(SET) ?? match(RANGE);
  const choices = found && (pattern[at] === '{' ? setOf(found) : rangeOf(found));
  if (choices) return [choices, found[0].length];
  const problems: Record<string, string> = {
    '{': 'a set looks like {a,b}',
    '[': 'a range looks like [1-9] or [a-z:2]',
  };
  throw badGlob(problems[pattern[at]] ?? `this ${pattern[at]} closes nothing`, pattern, at);
}

function setOf([, name, list]: RegExpExecArray): Choices {
  const items = Array.from(`${list},`.matchAll(/((?:\\.|[^\\,])*),/gs), ([, item]) => item.replace(/\\(.)/gs, '$1'));
  return { name, count: BigInt(items.length), at: (index) => items[Number(index)] };
}

function rangeOf([, name, from, to, fromLetter, toLetter, by = '1']: RegExpExecArray): Choices | undefined {
  const first = BigInt(from ?? fromLetter.charCodeAt(0));
  const last = BigInt(to ?? toLetter.charCodeAt(0));
  const step = BigInt(by);
  const span = last - first;
  if (span < 0n || last + step > INT64_MAX || step < 1n || step > (span || 1n) || (fromLetter && span > 25n))
    return undefined;
  const width = from?.startsWith('0') ? from.length : 0;
  const format = (value: bigint): string =>
    fromLetter ? String.fromCharCode(Number(value)) : String(value).padStart(width, '0');
  return { name, count: span / step + 1n, at: (index) => format(first + index * step) };
}

function badGlob(problem: string, pattern: string, at: number): Failure {
  const message = `bad glob: ${problem}. With -g, {} and [] are taken literally\n${withoutPassword(pattern)}\n${' '.repeat(at)}^`;
  return new Failure(message, Code.UrlMalformed);
}

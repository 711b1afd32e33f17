// How flags are written, read and listed, whatever the table: hawser's or hawser-load's.
import { nearest } from '../../checks/nearest.js';
import { nameOnly } from '../../errors/secrets.js';
import { splitOnce } from '../../wire/split.js';
import { Failure, withLocation } from '../failure.js';
import type { Flag } from '../flags/flag.js';

const USAGE_WIDTH = 30;

/** Takes the word after a flag, if there is one. */
export type NextWord = () => string | undefined;

/** One way to write a flag. */
export interface Spelling<Target> {
  readonly flag: Flag<Target>;
  /** False for the form that turns a toggle off. */
  readonly on: boolean;
}

/** Every way to write every flag, with its dashes. */
export function spellingsOf<Target>(flags: readonly Flag<Target>[]): Map<string, Spelling<Target>> {
  const spellings = new Map<string, Spelling<Target>>();
  for (const flag of flags) {
    const on = !flag.usage.includes('--no-');
    for (const word of flag.usage.split(' ')) {
      if (!word.startsWith('-')) break;
      const name = word.endsWith(',') ? word.slice(0, -1) : word;
      spellings.set(name, { flag, on });
      if (flag.kind !== 'toggle' || !name.startsWith('--')) continue;
      spellings.set(on ? `--no-${name.slice(2)}` : name.replace('no-', ''), { flag, on: !on });
    }
  }
  return spellings;
}

/** A flag's entry in `--help`. With a help text of up to 49 characters, it fits 80 columns. */
export function describeFlag({ usage, help }: Flag<never>): string {
  const names = usage.startsWith('--') ? `     ${usage}` : ` ${usage}`;
  const lead = names.length < USAGE_WIDTH - 1 ? names.padEnd(USAGE_WIDTH) : `${names}\n${' '.repeat(USAGE_WIDTH)}`;
  return `${lead}${help}\n`;
}

/** Reads words the way curl does, and applies each flag to `target`. */
export abstract class FlagParser<Target> {
  constructor(private readonly spellings: ReadonlyMap<string, Spelling<Target>>) {}

  protected abstract readonly target: Target;

  /** Whether a flag such as `--help` has made the rest of the words moot. */
  protected abstract get finished(): boolean;

  /** Takes a word that is neither a flag nor a flag's value. */
  protected abstract readOperand(word: string): void;

  readWords(words: readonly string[]): void {
    let flagsEnded = false;
    for (let at = 0; at < words.length && !this.finished;) {
      const word = words[at++];
      if (word === '--' && !flagsEnded) flagsEnded = true;
      else if (word.startsWith('-') && !flagsEnded) this.readFlags(word, () => words[at++]);
      else this.readOperand(word);
    }
  }

  protected readFlags(word: string, next: NextWord): void {
    if (word.startsWith('--')) return this.readLongFlag(word, next);
    if (word === '-') throw this.unknownFlag(word);
    for (let at = 1; at < word.length; at++) {
      const name = `-${word[at]}`;
      const spelling = this.spellingOf(name);
      const rest = word.slice(at + 1);
      if (spelling.flag.kind === 'valued') return this.apply(name, spelling, () => rest || next());
      this.apply(name, spelling, next);
    }
  }

  protected readLongFlag(word: string, next: NextWord): void {
    const [name, attached] = splitOnce(word, '=');
    const spelling = this.spellingOf(name);
    if (spelling.flag.kind !== 'valued' && attached !== undefined) throw new Failure(`${name} takes no value`);
    this.apply(name, spelling, () => attached ?? next());
  }

  protected apply(name: string, spelling: Spelling<Target>, next: NextWord): void {
    const { flag, on } = spelling;
    if (flag.kind === 'toggle') return withLocation(name, () => flag.apply(on, this.target));
    if (flag.kind === 'action') return withLocation(name, () => flag.apply(this.target));
    const text = this.valueFor(name, spelling, next);
    withLocation(name, () => flag.apply(text, this.target));
  }

  protected valueFor(name: string, { flag }: Spelling<Target>, next: NextWord): string {
    const text = withLocation(name, next);
    if (text === undefined) throw new Failure(`${name} needs a value: ${flag.usage}`);
    return text;
  }

  protected unknownFlag(name: string, { mayBeSecret = false } = {}): Failure {
    const positive = name.replace(/^--no-/, '--');
    if (this.spellings.has(positive))
      return new Failure(`${name}: ${positive} is not a switch, so it has no --no- form`);
    const shown = /^[\w.-]{0,30}$|^-.$/.test(name) ? name : nameOnly(name);
    const longNames = [...this.spellings.keys()].filter((each) => each.startsWith('--'));
    const hint = name.startsWith('--') ? `. The nearest is ${nearest(shown, longNames)}` : '';
    return new Failure(`there is no ${mayBeSecret ? 'such flag' : `flag ${shown}`}${hint}`);
  }

  private spellingOf(name: string): Spelling<Target> {
    const spelling = this.spellings.get(name);
    if (!spelling) throw this.unknownFlag(name);
    return spelling;
  }
}

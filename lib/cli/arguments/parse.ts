import { nameOnly } from '../../errors/secrets.js';
import { nearest } from '../../checks/nearest.js';
import { splitOnce } from '../../wire/split.js';
import { Failure, withLocation } from '../failure.js';
import { isCurlOnly, turnsOffCurlOnly } from '../flags/curl-only.js';
import { CONFIG_FLAG, HELP_FLAG } from '../flags/general.js';
import { FLAG_GROUPS, SPELLINGS, type Spelling } from '../flags/index.js';
import type { Command } from '../settings.js';
import { inputName, readLines } from '../system/files.js';
import { findDefaultConfig, parseConfigLine } from './config.js';
import { expandVariables } from './variables.js';

const MAX_CONFIG_DEPTH = 5;

/** Takes the word after a flag, if there is one. */
type NextWord = () => string | undefined;

/** Reads a command line, and the config files that it names, the way curl does. */
export function parseArguments(words: readonly string[], command: Command): void {
  const parser = new Parser(command);
  const defaultConfig = /^(-q|--disable$)/.test(words[0] ?? '') ? undefined : findDefaultConfig();
  if (defaultConfig !== undefined)
    parser.readConfig(defaultConfig, (failure) => command.warnings.push(failure.message));
  parser.readWords(words);
  if (command.information) return;
  if (command.current.urls.length === 0) throw new Failure('there is no URL');
  command.operations.forEach((operation, at, all) => {
    for (const group of FLAG_GROUPS) group.finalize?.(operation, all[at - 1]);
  });
}

class Parser {
  private configDepth = 0;

  constructor(private readonly command: Command) {}

  readWords(words: readonly string[]): void {
    let flagsEnded = false;
    for (let at = 0; at < words.length && !this.command.information;) {
      const word = words[at++];
      if (word === '--' && !flagsEnded) flagsEnded = true;
      else if (word.startsWith('-') && !flagsEnded) this.readFlags(word, () => words[at++]);
      else this.readFlags('--url', () => word);
    }
  }

  /** With `tolerate`, a bad line is passed to it and the rest is still read: `.curlrc` may have curl-only flags. */
  readConfig(path: string, tolerate?: (failure: Failure) => void): void {
    if (++this.configDepth > MAX_CONFIG_DEPTH)
      throw new Failure(`config files nest more than ${MAX_CONFIG_DEPTH} deep`);
    readLines(path).forEach((line, at) => {
      const location = `${inputName(path)}:${at + 1}`;
      try {
        withLocation(location, () =>
          this.readConfigLine(line, (message) => this.command.warnings.push(`${location}: ${message}`)),
        );
      } catch (error) {
        if (!tolerate || !(error instanceof Failure)) throw error;
        tolerate(error);
      }
    });
    this.configDepth--;
  }

  private readConfigLine(line: string, warn: (message: string) => void): void {
    const entry = parseConfigLine(line, warn);
    if (!entry) return;
    // A file may put "next" ahead of each of its blocks, the first included.
    if (['--next', '-:'].includes(entry.flag) && this.command.current.urls.length === 0) return;
    const values = entry.value === undefined ? [] : [entry.value];
    // A word by itself may be a password that has strayed onto a line of its own.
    if (!/^\s*-/.test(line) && values.length === 0)
      this.readLongFlag(entry.flag, () => undefined, { mayBeSecret: true });
    else this.readFlags(entry.flag, () => values.pop());
    if (values[0]) throw new Failure(`${entry.flag} takes no value, but has one`);
  }

  private readFlags(word: string, next: NextWord): void {
    if (word.startsWith('--')) return this.readLongFlag(word, next);
    if (word === '-') throw unknownFlag(word);
    for (let at = 1; at < word.length; at++) {
      const name = `-${word[at]}`;
      const spelling = SPELLINGS.get(name);
      if (!spelling) throw unknownFlag(name);
      const rest = word.slice(at + 1);
      if (spelling.flag.kind === 'valued') return this.apply(name, spelling, () => rest || next());
      this.apply(name, spelling, next);
    }
  }

  private readLongFlag(word: string, next: NextWord, { mayBeSecret = false } = {}): void {
    const [name, attached] = splitOnce(word, '=');
    const plainName = name.replace(/^--expand-/, '--');
    const spelling = SPELLINGS.get(plainName);
    if (!spelling && turnsOffCurlOnly(name)) return;
    if (!spelling) throw unknownFlag(plainName, { mayBeSecret });
    const expands = plainName !== name;
    const takesValue = spelling.flag.kind === 'valued' || spelling.flag === HELP_FLAG;
    if (!takesValue && (expands || attached !== undefined)) throw new Failure(`${plainName} takes no value`);
    this.apply(name, spelling, () => {
      const text = attached ?? next();
      return expands && text !== undefined ? expandVariables(text, this.command) : text;
    });
  }

  private apply(name: string, { flag, on }: Spelling, next: NextWord): void {
    const { command } = this;
    if (flag === HELP_FLAG) command.information = { helpOn: next() };
    if (flag.kind === 'toggle') return withLocation(name, () => flag.apply(on, command.current));
    if (flag.kind === 'action') return withLocation(name, () => flag.apply(command.current));
    const text = withLocation(name, next);
    if (text === undefined) throw new Failure(`${name} needs a value: ${flag.usage}`);
    if (flag === CONFIG_FLAG) this.readConfig(text);
    else withLocation(name, () => flag.apply(text, command.current));
  }
}

function unknownFlag(name: string, { mayBeSecret = false } = {}): Failure {
  if (isCurlOnly(name)) return new Failure(`${name}: hawser does not support this flag of curl`);
  const positive = name.replace(/^--no-/, '--');
  if (SPELLINGS.has(positive)) return new Failure(`${name}: ${positive} is not a switch, so it has no --no- form`);
  const shown = /^[\w.-]{0,30}$|^-.$/.test(name) ? name : nameOnly(name);
  const longNames = [...SPELLINGS.keys()].filter((each) => each.startsWith('--'));
  const hint = name.startsWith('--') ? `. The nearest is ${nearest(shown, longNames)}` : '';
  return new Failure(`there is no ${mayBeSecret ? 'such flag' : `flag ${shown}`}${hint}`);
}

import { splitOnce } from '../../wire/split.js';
import { Failure, withLocation } from '../failure.js';
import { isCurlOnly, turnsOffCurlOnly } from '../flags/curl-only.js';
import { CONFIG_FLAG, HELP_FLAG } from '../flags/general.js';
import { FLAG_GROUPS, SPELLINGS } from '../flags/index.js';
import type { Command, Operation } from '../settings.js';
import { inputName, readLines } from '../system/files.js';
import { findDefaultConfig, parseConfigLine } from './config.js';
import { FlagParser, type NextWord, type Spelling } from './syntax.js';
import { expandVariables } from './variables.js';

const MAX_CONFIG_DEPTH = 5;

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

/** Adds what only `hawser` has: config files, `--expand-` forms, topics of help, and the flags of curl that it lacks. */
class Parser extends FlagParser<Operation> {
  private configDepth = 0;

  constructor(private readonly command: Command) {
    super(SPELLINGS);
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

  protected get target(): Operation {
    return this.command.current;
  }

  protected get finished(): boolean {
    return this.command.information !== undefined;
  }

  protected readOperand(word: string): void {
    this.readFlags('--url', () => word);
  }

  protected override readLongFlag(word: string, next: NextWord, { mayBeSecret = false } = {}): void {
    const [name, attached] = splitOnce(word, '=');
    const plainName = name.replace(/^--expand-/, '--');
    const spelling = SPELLINGS.get(plainName);
    if (!spelling && turnsOffCurlOnly(name)) return;
    if (!spelling) throw this.unknownFlag(plainName, { mayBeSecret });
    if (plainName === name && spelling.flag !== HELP_FLAG) return super.readLongFlag(word, next);
    if (spelling.flag.kind !== 'valued' && spelling.flag !== HELP_FLAG)
      throw new Failure(`${plainName} takes no value`);
    this.apply(name, spelling, () => {
      const text = attached ?? next();
      return plainName !== name && text !== undefined ? expandVariables(text, this.command) : text;
    });
  }

  protected override apply(name: string, spelling: Spelling<Operation>, next: NextWord): void {
    if (spelling.flag === HELP_FLAG) this.command.information = { helpOn: next() };
    else if (spelling.flag === CONFIG_FLAG) this.readConfig(this.valueFor(name, spelling, next));
    else super.apply(name, spelling, next);
  }

  protected override unknownFlag(name: string, { mayBeSecret = false } = {}): Failure {
    if (isCurlOnly(name)) return new Failure(`${name}: hawser does not support this flag of curl`);
    return super.unknownFlag(name, { mayBeSecret });
  }
}

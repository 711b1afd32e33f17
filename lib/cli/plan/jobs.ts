import { Code } from '../../index.js';
import { systemPath } from '../../files/system-path.js';
import { TextFileLines } from '../../files/text.js';
import { Failure, systemFailure } from '../failure.js';
import type { Command, Operation, OutputChoice } from '../settings.js';
import { fs, inputName } from '../system/files.js';
import { expand, fillName, literally, type Expansion } from './glob.js';

/** One transfer that the command line asks for. */
export interface CommandJob {
  readonly operation: Operation;
  readonly url: string;
  /** The number of its URL, from 0. All the URLs of one glob have the same. */
  readonly urlNumber: number;
  /** The file and line of a URL that came from a list. */
  readonly location: string | undefined;
  /** `undefined` is standard output, where the user did not ask for it by name. */
  readonly output: OutputChoice | undefined;
  readonly upload: string | undefined;
  /** Why this job cannot run. It is not thrown, so that the jobs after it still do. */
  readonly failure: Failure | undefined;
}

interface UrlEntry {
  readonly text: string;
  readonly location?: string;
}

/** The jobs in their order. Globs and lists are expanded as jobs are asked for, so that any number fit in memory. */
export async function* jobsOf(command: Command): AsyncGenerator<CommandJob> {
  let urlNumber = 0;
  for (const operation of command.operations) {
    let position = 0;
    for (const source of operation.urls) {
      const entries = 'list' in source ? listedUrls(source.list) : [{ text: source.pattern }];
      for await (const entry of entries) yield* jobsOfUrl(operation, entry, position++, urlNumber++);
    }
  }
}

function* jobsOfUrl(
  operation: Operation,
  { text, location }: UrlEntry,
  position: number,
  urlNumber: number,
): Generator<CommandJob> {
  const listed = location !== undefined;
  const expansions = (pattern: string, globs: boolean): Iterable<Expansion> =>
    globs ? expand(pattern) : [literally(pattern)];
  const choice = operation.outputs.at(position) ?? (listed || operation.remoteNames ? 'remote-name' : undefined);
  const garbled = listed && text.includes('\ufffd');
  const failure = garbled
    ? new Failure(`${location}: the line has a garbled character. Save the file as UTF-8 or UTF-16`, Code.UrlMalformed)
    : undefined;
  const uploads = operation.uploads.at(position);
  for (const upload of uploads ? expansions(uploads, operation.globbing) : [undefined]) {
    for (const url of expansions(text, operation.globbing && !listed)) {
      const output = typeof choice === 'object' ? { path: fillName(choice.path, url, upload) } : choice;
      yield { operation, url: url.text, urlNumber, location, output, upload: upload?.text, failure };
    }
  }
}

async function* listedUrls(path: string): AsyncGenerator<UrlEntry> {
  let number = 0;
  let empty = true;
  for await (const lines of linesOf(path)) {
    for (const line of lines) {
      number++;
      const text = line.trim();
      if (text === '' || text.startsWith('#')) continue;
      empty = false;
      yield { text, location: `${inputName(path)}:${number}` };
    }
  }
  if (empty) throw new Failure(`${inputName(path)} holds no URL`);
}

async function* linesOf(path: string): AsyncGenerator<string[]> {
  const decoder = new TextFileLines();
  try {
    for await (const chunk of path === '-' ? process.stdin : fs.createReadStream(systemPath(path)))
      yield decoder.push(chunk);
  } catch (error) {
    throw systemFailure(`read ${inputName(path)}`, Code.ReadError, error);
  }
  yield decoder.end();
}

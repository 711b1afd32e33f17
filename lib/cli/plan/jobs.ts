import type { Failure } from '../failure.js';
import type { Command, Operation, OutputChoice } from '../settings.js';
import { expand, fillName, literally, type Expansion } from './glob.js';
import { listedUrls, type UrlEntry } from './url-list.js';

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
  { text, location, failure }: UrlEntry,
  position: number,
  urlNumber: number,
): Generator<CommandJob> {
  const listed = location !== undefined;
  const expansions = (pattern: string, globs: boolean): Iterable<Expansion> =>
    globs ? expand(pattern) : [literally(pattern)];
  const choice = operation.outputs.at(position) ?? (listed || operation.remoteNames ? 'remote-name' : undefined);
  const uploads = operation.uploads.at(position);
  for (const upload of uploads ? expansions(uploads, operation.globbing) : [undefined]) {
    for (const url of expansions(text, operation.globbing && !listed)) {
      const output = typeof choice === 'object' ? { path: fillName(choice.path, url, upload) } : choice;
      yield { operation, url: url.text, urlNumber, location, output, upload: upload?.text, failure };
    }
  }
}

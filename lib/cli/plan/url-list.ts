import { Code } from '../../index.js';
import { systemPath } from '../../files/system-path.js';
import { TextFileLines } from '../../files/text.js';
import { Failure, systemFailure } from '../failure.js';
import { fs, inputName } from '../system/files.js';

export interface UrlEntry {
  readonly text: string;
  /** The file and line of a URL that came from a list. */
  readonly location?: string;
  /** Why the line cannot be used. */
  readonly failure?: Failure;
}

/** The URLs of a file, or of standard input for `-`. Empty lines and those that start with `#` are skipped. */
export async function* listedUrls(path: string): AsyncGenerator<UrlEntry> {
  let number = 0;
  let empty = true;
  for await (const lines of linesOf(path)) {
    for (const line of lines) {
      number++;
      const text = line.trim();
      if (text === '' || text.startsWith('#')) continue;
      empty = false;
      const location = `${inputName(path)}:${number}`;
      yield { text, location, failure: text.includes('\ufffd') ? garbled(location) : undefined };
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

function garbled(location: string): Failure {
  return new Failure(
    `${location}: the line has a garbled character. Save the file as UTF-8 or UTF-16`,
    Code.UrlMalformed,
  );
}

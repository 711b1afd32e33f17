import { Code, type Dialogue, type Platform, type Transfer } from '../../include-types/index.js';
import { isNetrcText, unreadableSecret } from '../errors/secrets.js';
import { messageOf, systemCode, TransferError } from '../errors/transfer-error.js';
import { homeFolder } from '../files/files.js';
import { readWholeFile } from '../files/read-file.js';
import { textOf } from '../wire/byte-text.js';
import { textFileBytes } from '../files/text.js';

const MAX_BYTES = 16 * 1024 * 1024;
const ESCAPES: Readonly<Record<string, string>> = { n: '\n', r: '\r', t: '\t' };

interface NetrcEntry {
  /** In lower case; `undefined` for `default`. */
  readonly machine: string | undefined;
  login: string | undefined;
  password: string | undefined;
}

/** Reads the file anew each time, so that a changed password takes effect. One that does not exist has no entries. */
export function* readNetrc(transfer: Transfer, path: string | undefined, optional: boolean): Dialogue<NetrcEntry[]> {
  for (const candidate of path === undefined ? usualPaths(transfer.platform) : [path]) {
    try {
      return parseNetrc(textOf(textFileBytes(yield* transfer.wait(readWholeFile(transfer, candidate, MAX_BYTES)))));
    } catch (cause) {
      if (systemCode(cause) === 'ENOENT' && path === undefined) continue;
      const error = isNetrcText(candidate)
        ? unreadableSecret(cause, Code.ReadError, 'the netrc file')
        : new TransferError(Code.ReadError, `cannot use the netrc file ${candidate}: ${messageOf(cause)}`, { cause });
      if (!optional) throw error;
      transfer.trace?.('text', `${error.message}\n`);
    }
  }
  return [];
}

function usualPaths(platform: Platform): string[] {
  const named = platform.environment('NETRC');
  if (named) return [named];
  const home = homeFolder(platform);
  return home ? [`${home}/.netrc`, `${home}/_netrc`] : [];
}

/** The first entry for the host, or `default`, that has something to give: with `user`, that user's password. */
export function findNetrcLogin(entries: readonly NetrcEntry[], host: string, user?: string): NetrcEntry | undefined {
  const forHost = entries.filter(({ machine = host }) => machine === host);
  if (user === undefined) return forHost.find(({ login, password }) => (login ?? password) !== undefined);
  const withPassword = forHost.filter(({ password }) => password !== undefined);
  return withPassword.find(({ login }) => login === user) ?? withPassword.find(({ login }) => login === undefined);
}

export function parseNetrc(text: string): NetrcEntry[] {
  const entries: NetrcEntry[] = [];
  let keyword: string | undefined;
  let inMacro = false;
  for (const [index, line] of text.split('\n').entries()) {
    if (inMacro) inMacro = line.trim() !== '';
    else if (!/^\s*#/.test(line)) {
      for (const { word, quoted } of wordsOf(line, index + 1)) {
        const lower = word.toLowerCase();
        if (keyword === 'machine') entries.push({ machine: lower, login: undefined, password: undefined });
        else if ((keyword === 'login' || keyword === 'password') && entries.length > 0) entries.at(-1)![keyword] = word;
        else if (keyword === undefined) {
          if (lower === 'default') entries.push({ machine: undefined, login: undefined, password: undefined });
          inMacro = lower === 'macdef';
          if (inMacro || (!quoted && word.startsWith('#'))) break;
        }
        keyword = keyword === undefined && /^(?:machine|login|password|account)$/.test(lower) ? lower : undefined;
      }
    }
  }
  return entries;
}

/**
 * A NUL ends the line, as it does for the C programs that read the same file. A no-break space, which comes with a
 * paste from a web page, counts as a space.
 */
function* wordsOf(line: string, lineNumber: number): Generator<{ word: string; quoted: boolean }> {
  for (const [word, inside, closing] of line.split('\0')[0].matchAll(/"((?:[^"\\]+|\\.)*)("?)|[^ \t\xa0]+/g)) {
    if (closing === '') throw new TransferError(Code.ReadError, `a quote on line ${lineNumber} is not closed`);
    const unquoted = inside?.replace(/\\(.)/g, (_, letter: string) => ESCAPES[letter] ?? letter);
    yield { word: unquoted ?? word, quoted: inside !== undefined };
  }
}

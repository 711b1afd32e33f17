import { withoutPassword } from '../../errors/secrets.js';
import { Failure } from '../failure.js';
import { tryStat } from '../system/files.js';

const ESCAPES: Readonly<Record<string, string>> = { t: '\t', n: '\n', r: '\r', v: '\v' };

interface ConfigEntry {
  /** With its dashes, even where the file leaves them out. */
  readonly flag: string;
  readonly value: string | undefined;
}

/** The first `.curlrc` in the places where curl looks for it. */
export function findDefaultConfig(): string | undefined {
  const { CURL_HOME, XDG_CONFIG_HOME, HOME, USERPROFILE, APPDATA } = process.env;
  const windows = process.platform === 'win32' ? [CURL_HOME, HOME, USERPROFILE, APPDATA] : [];
  const places = [
    [CURL_HOME, '.curlrc'],
    [XDG_CONFIG_HOME, 'curlrc'],
    [HOME, '.curlrc'],
    ...windows.flatMap((folder) => [
      [folder, '.curlrc'],
      [folder, '_curlrc'],
    ]),
    ...(XDG_CONFIG_HOME ? [] : [CURL_HOME, HOME]).map((folder) => [folder, '.config/curlrc']),
  ];
  const paths = places.filter(([folder]) => folder).map((place) => place.join('/'));
  return paths.find((path) => tryStat(path)?.isFile());
}

/** A line is `--flag value`, or `flag value` with an optional `=` or `:` between. Comments and blanks give nothing. */
export function parseConfigLine(line: string, warn: (message: string) => void): ConfigEntry | undefined {
  const text = line.trim();
  if (text === '' || text.startsWith('#')) return undefined;
  const dashed = text.startsWith('-');
  const [lead, name] = (dashed ? /^(\S+)\s*/ : /^([^\s=:]*)[\s=:]*/).exec(text) ?? [text, text];
  const rest = text.slice(lead.length);
  if (!dashed && lead.endsWith(':') && rest.startsWith('//'))
    throw new Failure(`a URL is written as: url = "${withoutPassword(text)}"`);
  return {
    flag: dashed ? name : `--${name}`,
    value: rest.startsWith('"') ? unquote(rest, warn) : firstWord(rest, warn),
  };
}

function unquote(text: string, warn: (message: string) => void): string {
  let value = '';
  let at = 1;
  for (; at < text.length && text[at] !== '"'; at++) {
    value += text[at] === '\\' && ++at < text.length ? (ESCAPES[text[at]] ?? text[at]) : (text[at] ?? '');
  }
  if (at >= text.length) warn('the quote is never closed, so the value is the rest of the line');
  else if (/^\s*[^\s#]/.test(text.slice(at + 1)))
    warn('the value ends at the second quote: write \\" for a quote in it');
  return value;
}

function firstWord(text: string, warn: (message: string) => void): string | undefined {
  if (text === '' || /^#(\s|$)/.test(text)) return undefined;
  const [word, following] = text.split(/[ \t]+/, 2);
  if (following !== undefined && !following.startsWith('#')) {
    warn('the value ends at the first space: put it in double quotes to keep the rest');
  } else if (/^['\u201c]/.test(word)) {
    warn('the quote is taken as part of the value: only " quotes in a config file');
  }
  return word;
}

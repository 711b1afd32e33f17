// A page is passed on to others, so it shows nothing that may be a password or a token.
import { percentDecode } from '../../url/percent.js';
import type { Plan } from '../plan.js';

const MASK = '***';
const URL_PARTS = /^([a-z][a-z\d+.-]*:\/+)?(?:([^/?#]*)@)?([^/?#]*)([^?#]*)(?:\?([^#]*))?/i;
/** In a path: a parameter's value, a UUID, or a segment with 16 letters and digits in a row that are not `PLAIN_WORDS`. */
const PATH_TOKEN =
  /(?<=[;=])[^/;=]+(?=[/;]|$)|[\da-f]{8}(?:-[\da-f]{4}){3}-[\da-f]{12}|(?<=\/)[^/]*?[a-z\d]{16}[^/]*/gi;
const PLAIN_WORDS = /^[a-z]+(?:(?:[-_.][A-Za-z]|[A-Z])[a-z]+)*$/;
/** So many characters of a secret in a row are hidden, as a message may quote only a part of it. */
const QUOTED_LENGTH = 8;
/** A shorter secret would be found in every other word. */
const LEAST_LENGTH = 4;
/** A message has a server's quotes, backslashes and bytes outside ASCII as escapes. */
const QUOTED_CHARACTER = /\\x[\da-f]{2}|\\["\\]|./gs;
const PUBLIC_HEADER = /^(accept(-\w+)?|connection|content-type|host):/i;
/** How much of a body is looked for in messages. */
const BODY_LENGTH = 1024 * 1024;

/** Takes the secrets out of a URL. `hide` gets each, and gives what is to stand in its place. */
export function maskedUrl(url: string, hide: (secret: string) => string = () => MASK): string {
  const [, scheme = '', login, host, path, query] = URL_PARTS.exec(url)!;
  const parameters = query?.split('&').map((each) => each.replace(/^([^=]*=(?=[^=]))?(.+)/s, maskValue));
  function maskValue(_: string, name = '', value: string): string {
    return name + hide(value);
  }
  return [
    scheme,
    login === undefined ? '' : `${hide(login)}@`,
    host,
    path.replace(PATH_TOKEN, (part, at: number) =>
      path[at - 1] === '/' && PLAIN_WORDS.test(part) ? part : hide(part),
    ),
    parameters ? `?${parameters.join('&')}` : '',
  ].join('');
}

/** What a run sends that may be secret, and that a server may say back. */
export class Secrets {
  private readonly all: string;
  private readonly words: ReadonlySet<string>;

  constructor({ urls, transfer }: Plan) {
    // These are the forms that a plan has them in.
    const { headers = [], body = '' } = transfer as { headers?: string[]; body?: string | Buffer };
    const values = headers.filter((line) => !PUBLIC_HEADER.test(line)).map((line) => line.replace(/^.*?:\s*/, ''));
    values.push(Buffer.from(body.slice(0, BODY_LENGTH)).toString('latin1'));
    function collect(secret: string): string {
      const decoded = percentDecode(secret);
      // A login is sent in Base64.
      values.push(secret, decoded, Buffer.from(decoded, 'latin1').toString('base64'));
      return MASK;
    }
    for (const url of urls) maskedUrl(url, collect);
    this.all = values.join('\0');
    this.words = new Set(this.all.split(/[\0\s:;,=&"]+/).filter(({ length }) => length < QUOTED_LENGTH));
  }

  mask(message: string): string {
    const shown = message.match(QUOTED_CHARACTER) ?? [];
    const text = shown.map(unquoted).join('');
    const hidden = shown.map(() => false);
    for (let start = 0; start < text.length; start++) {
      for (let end = start + LEAST_LENGTH; end <= Math.min(start + QUOTED_LENGTH, text.length); end++) {
        if (this.isAt(text, start, end)) hidden.fill(true, start, end);
      }
    }
    return hidden.map((isHidden, at) => (!isHidden ? shown[at] : hidden[at - 1] ? '' : MASK)).join('');
  }

  /** A short secret has to stand as a word of its own. */
  private isAt(message: string, start: number, end: number): boolean {
    const part = message.slice(start, end);
    if (part.length === QUOTED_LENGTH) return this.all.includes(part);
    return this.words.has(part) && !/[a-z]/i.test(message.charAt(start - 1) + message.charAt(end));
  }
}

function unquoted(character: string): string {
  return character.startsWith('\\x') ? String.fromCharCode(parseInt(character.slice(2), 16)) : character.slice(-1);
}

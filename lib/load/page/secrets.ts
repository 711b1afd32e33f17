// A page is passed on to others, so it shows nothing that may be a password or a token.
import type { Plan } from '../plan.js';

const MASK = '***';
const URL_PARTS = /^([a-z][a-z\d+.-]*:\/+)?(?:([^/?#]*)@)?([^/?#]*)([^?#]*)(?:\?([^#]*))?/i;
/** In a path: a parameter's value, a UUID, or a segment with 16 letters and digits in a row that are not `PLAIN_WORDS`. */
const PATH_TOKEN =
  /(?<=[;=])[^/;=]+(?=[/;]|$)|[\da-f]{8}(?:-[\da-f]{4}){3}-[\da-f]{12}|(?<=\/)[^/]*?[a-z\d]{16}[^/]*/gi;
const PLAIN_WORDS = /^[a-z]+(?:(?:[-_.][A-Za-z]|[A-Z])[a-z]+)*$/;
const PUBLIC_HEADER = /^(accept(-\w+)?|connection|content-type|host):/i;

export function maskedUrl(url: string): string {
  const [, scheme = '', login, host, path, query] = URL_PARTS.exec(url)!;
  const parameters = query?.split('&').map((each) => each.replace(/^([^=]*=(?=[^=]))?.+/s, `$1${MASK}`));
  return [
    scheme,
    login === undefined ? '' : `${MASK}@`,
    host,
    path.replace(PATH_TOKEN, (part, at: number) => (path[at - 1] === '/' && PLAIN_WORDS.test(part) ? part : MASK)),
    parameters ? `?${parameters.join('&')}` : '',
  ].join('');
}

/** Whether a run sends anything that may be secret. A server can say it back, in any encoding. */
export function maySendSecrets({ urls, transfer }: Plan): boolean {
  // A plan has its headers as lines.
  const headers = (transfer.headers ?? []) as readonly string[];
  return (
    transfer.body !== undefined ||
    headers.some((line) => !PUBLIC_HEADER.test(line)) ||
    urls.some((url) => maskedUrl(url).includes(MASK))
  );
}

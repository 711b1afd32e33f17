import { isObject } from '../../checks/checks.js';
import { nameOnly } from '../../errors/secrets.js';
import { TOKEN } from '../../wire/http/fields.js';
import { invalid } from './errors.js';

export interface CheckedHeaders {
  /** Without the two below. */
  readonly headers: [name: string, value: string][];
  readonly contentLength: number | undefined;
  readonly host: string | undefined;
}

const VALUE = /^[\t -~\x80-\xff]*$/;
const OF_THE_CONNECTION = ['transfer-encoding', 'keep-alive', 'upgrade'];

/** Takes an object, pairs, or an array of names and values in turn. */
export function checkHeaders(given: unknown): CheckedHeaders {
  const headers: CheckedHeaders['headers'] = [];
  let host: string | undefined;
  let length: string | undefined;
  for (const [name, values] of pairsOf(given ?? {})) {
    if (values === undefined) continue;
    if (typeof name !== 'string' || !TOKEN.test(name)) invalid(`"${nameOnly(String(name))}" cannot be a header's name`);
    const known = name.toLowerCase();
    if (OF_THE_CONNECTION.includes(known)) invalid(`a request cannot set the header ${name}`);
    for (const each of Array.isArray(values) ? values : [values]) {
      const value = String(each ?? '');
      if (isObject(each) || !VALUE.test(value)) invalid(`the header ${name} has a value that cannot be sent`);
      if (known === 'host') host = host === undefined ? value : invalid('there are two Host headers');
      else if (known !== 'content-length') headers.push([name, value]);
      else length = length === undefined && /^\d{1,15}$/.test(value) ? value : invalid(`${name} must be one number`);
    }
  }
  return { headers, host, contentLength: length === undefined ? undefined : Number(length) };
}

function pairsOf(given: unknown): unknown[][] {
  if (!isObject(given)) invalid('"headers" must be an object or an array');
  if (Array.isArray(given)) {
    if (given.length % 2 !== 0) invalid('an array of "headers" must hold names and values in turn');
    return Array.from({ length: given.length / 2 }, (_, at) => [given[2 * at], given[2 * at + 1]]);
  }
  if (!(Symbol.iterator in given)) return Object.entries(given);
  return Array.from(given as Iterable<unknown>, (pair) =>
    Array.isArray(pair) && pair.length === 2 ? pair : invalid('"headers" must be made of [name, value] pairs'),
  );
}

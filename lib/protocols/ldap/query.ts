import { Code, type Target } from '../../../include-types/index.js';
import { TransferError } from '../../errors/transfer-error.js';
import { percentDecode } from '../../url/percent.js';
import { printable } from '../../wire/byte-text.js';
import { encodeFilter } from './filter.js';

/** What to search for. Strings are bytes. */
export interface SearchQuery {
  readonly base: string;
  readonly scope: number;
  /** In BER. */
  readonly filter: Buffer;
  /** None stands for all. */
  readonly attributes: readonly string[];
}

/** RFC 4516's names, and OpenLDAP's. */
const SCOPES = new Map(
  Object.entries({ '': 0, base: 0, one: 1, onelevel: 1, sub: 2, subtree: 2, children: 3, subord: 3, subordinate: 3 }),
);
export const ANY_ENTRY = '(objectclass=*)';

/** RFC 4516: `/base?attributes?scope?filter?extensions`. */
export function queryOf({ path, query = '' }: Target): SearchQuery {
  const [attributes, scopeName = '', filter = '', extensions = '', ...surplus] = query.split('?');
  if (surplus.length > 0) throw badUrl('an LDAP URL has four "?" at most (in a value, write %3F)');
  const scope = SCOPES.get(percentDecode(scopeName).toLowerCase());
  if (scope === undefined) throw badUrl(`the scope must be base, one, sub or children, not "${printable(scopeName)}"`);
  // The value is left out of the message, since x-bindpw has a password there.
  const critical = listOf(extensions).find((extension) => extension.startsWith('!'));
  if (critical) throw badUrl(`the critical extension "${printable(critical.split('=')[0])}" is not supported`);
  return {
    base: percentDecode(path.slice(1)),
    scope,
    filter: encodeFilter(percentDecode(filter) || ANY_ENTRY),
    attributes: listOf(attributes),
  };
}

function listOf(field: string): string[] {
  return field.split(',').filter(Boolean).map(percentDecode);
}

function badUrl(message: string): TransferError {
  return new TransferError(Code.UrlMalformed, message);
}

import type { Origin, Target, TransferOptions } from '../../include-types/index.js';
import { BoundedMap } from '../collections/bounded-map.js';
import { detached } from '../collections/detached.js';
import { asciiHost } from './host.js';
import {
  encodeParts,
  formatAddress,
  formatUrl,
  joinUrl,
  LOGIN_PARTS,
  parseUrl,
  RESOURCE_PARTS,
  type UrlParts,
} from './parts.js';
import { percentEncode } from './percent.js';

/** Stands in for a URL that has not been parsed, or could not be. */
export const NO_TARGET: Target = {
  origin: { scheme: '', host: '', zone: undefined, port: 0, authority: '', key: '' },
  user: undefined,
  password: undefined,
  loginOptions: undefined,
  path: '/',
  query: undefined,
  href: '',
};

const MAX_ORIGINS = 2048;
/** A path and a query that parsing would leave as they are: printable ASCII, no fragment and no dot segment. */
const PLAIN_REST = /(?:\/(?!\.|%2[eE])[!"$-.0->@-~]*){1,64}(?:\?[!"$-~]*)?$/y;

type TargetOptions = Pick<TransferOptions, 'defaultScheme' | 'pathAsIs'>;

/** Turns URLs into what protocol handlers work with. Each method throws `Code.UrlMalformed`. */
export class TargetParser {
  /** By the normal form of all that comes before the path, for a URL without a login. */
  private readonly origins = new BoundedMap<string, Origin>(MAX_ORIGINS);
  private lastRoot = '';
  private lastOrigin: Origin | undefined = undefined;

  constructor(private readonly defaultPortOf: (scheme: string) => number | undefined) {}

  parse(text: string, options: TargetOptions): Target {
    const pathAt = text.indexOf('/', text.indexOf(':') + 3);
    const origin = pathAt < 0 ? undefined : this.knownOrigin(text.slice(0, pathAt));
    PLAIN_REST.lastIndex = pathAt;
    if (origin === undefined || !PLAIN_REST.test(text)) {
      const { defaultScheme, pathAsIs } = options;
      return this.targetOf(parseUrl(text, { defaultScheme, pathAsIs, guessScheme: true }));
    }
    const queryAt = text.indexOf('?', pathAt);
    return {
      origin,
      user: undefined,
      password: undefined,
      loginOptions: undefined,
      path: queryAt < 0 ? text.slice(pathAt) : text.slice(pathAt, queryAt),
      query: queryAt < 0 ? undefined : text.slice(queryAt + 1),
      href: text,
    };
  }

  /** Takes a `Location` value, in which servers put spaces and raw bytes, here one latin1 character each. */
  resolve(reference: string, base: Target, { pathAsIs }: TargetOptions): Target {
    const bytes = /[^\0-\xff]/.test(reference) ? reference : Buffer.from(reference, 'latin1');
    const joined = joinUrl(parseUrl(base.href, { pathAsIs: true }), percentEncode(bytes, /[\x80-\xff]+/g));
    return this.targetOf(parseUrl(joined, { pathAsIs, allowSpace: true }));
  }

  /** To compare a new string with the last costs less than to hash it. */
  private knownOrigin(root: string): Origin | undefined {
    if (root !== this.lastRoot || !this.lastOrigin) this.lastOrigin = this.origins.get((this.lastRoot = root));
    return this.lastOrigin;
  }

  private targetOf(parts: UrlParts): Target {
    encodeParts(parts, LOGIN_PARTS);
    encodeParts(parts, RESOURCE_PARTS);
    const { user, password, loginOptions, path, query } = parts;
    return { origin: this.originOf(parts), user, password, loginOptions, path, query, href: formatUrl(parts) };
  }

  private originOf(parts: UrlParts): Origin {
    const root = `${parts.scheme}://${parts.scheme === 'file' ? '' : formatAddress(parts)}`;
    const known = this.origins.get(root);
    if (known) return known;

    // An origin outlasts its URL: here, and as a key in the pool, the caches and the stores.
    const scheme = detached(parts.scheme!);
    const zone = parts.zone && detached(parts.zone);
    const written = detached(asciiHost(parts.host ?? ''));
    const lower = written.toLowerCase();
    const defaultPort = this.defaultPortOf(scheme) ?? 0;
    const port = parts.port ?? defaultPort;
    const origin = {
      scheme,
      host: lower.startsWith('[') ? lower.slice(1, -1) : lower,
      zone,
      port,
      authority: port === defaultPort ? written : `${written}:${port}`,
      key: `${scheme}://${zone ? lower.replace(']', `%${zone}]`) : lower}:${port}`,
    };
    this.origins.set(detached(root), origin);
    return origin;
  }
}

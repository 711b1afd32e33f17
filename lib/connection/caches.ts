import type { Share, TlsSession } from '../../include-types/index.js';
import { BoundedMap } from '../collections/bounded-map.js';
import { DnsCache } from './dns/cache.js';

const TLS_SESSION_LIMIT = 1024;
const TLS_SESSION_BYTES = 8 * 1024 * 1024;

/** What makes the next connection cheaper. Each Multi has a set, and so has each Share. */
export class Caches {
  readonly dns = new DnsCache();
  readonly tlsSessions = new BoundedMap<string, TlsSession>(TLS_SESSION_LIMIT, {
    maxBytes: TLS_SESSION_BYTES,
    sizeOf: (key, session) => key.length + bytesIn(session, 2),
  });
}

/** A session is opaque, so this counts its buffers: the ticket and the certificates, which a server can make large. */
function bytesIn(value: unknown, depth: number): number {
  if (ArrayBuffer.isView(value)) return value.byteLength;
  if (depth === 0 || typeof value !== 'object' || value === null) return 0;
  return Object.values(value).reduce((sum: number, part) => sum + bytesIn(part, depth - 1), 0);
}

const shared = new WeakMap<Share, Caches>();

/** The cache of this kind that a transfer uses: its Share's if that shares the kind, or else the Multi's `own`. */
export function cacheFor<Kind extends keyof Caches>(kind: Kind, share: Share | undefined, own: Caches): Caches[Kind] {
  if (!share?.[kind]) return own[kind];
  let caches = shared.get(share);
  if (!caches) shared.set(share, (caches = new Caches()));
  return caches[kind];
}

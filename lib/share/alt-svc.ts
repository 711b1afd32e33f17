import { ipFamily } from '../url/ip.js';
import { BoundedMap } from '../collections/bounded-map.js';
import { detached } from '../collections/detached.js';
import { Entries } from './entries.js';
import { withoutFinalDot } from '../url/host.js';
import { formatStamp, parseStamp, type Store } from './store.js';

const MAX_ORIGINS = 10_000;
const MAX_FOR_ORIGIN = 8;
/** For the host names of one origin's alternatives together. */
const MAX_NAME_BYTES = 512;
/** An origin goes on announcing an alternative that has failed. For this long that is ignored. */
const BROKEN_MS = 5 * 60_000;
const MAX_FAILURES = 1000;
const DEFAULT_MAX_AGE_SECONDS = 24 * 3600;
const FILE_LINE = /^(h[123])\s+(\S+)\s+(\d+)\s+(h[123])\s+(\S+)\s+(\d+)\s+"([^"]*)"\s+([01])\b/;

interface AltSvcEndpoint {
  /** In lower case; an IPv6 address has no brackets. */
  readonly host: string;
  readonly port: number;
}

/** Protocols have the names of curl's file: `h1`, `h2` and `h3`. */
interface Alternative extends AltSvcEndpoint {
  readonly protocol: string;
  /** The protocol over which the origin announced it. */
  readonly via: string;
  readonly expires: number;
  readonly persists: boolean;
}

/** The other servers that answer for HTTPS origins (RFC 7838). Those for HTTP/3 are kept too, for curl's sake. */
export class AltSvcCache implements Store {
  private readonly byOrigin = new Entries<Alternative[]>(MAX_ORIGINS);
  private readonly brokenUntil = new BoundedMap<string, number>(MAX_FAILURES);

  /** The first that the origin named, of those that speak one of `protocols`. Only Tor reaches `.onion`. */
  find(origin: AltSvcEndpoint, protocols: readonly string[], now: number): Alternative | undefined {
    return this.byOrigin
      .get(formatEndpoint(origin))
      ?.find((each) => each.expires > now && protocols.includes(each.protocol) && !/\.onion\.?$/.test(each.host));
  }

  /** Takes in an `Alt-Svc` value, which replaces all that the origin has said before. */
  receive(field: string, origin: AltSvcEndpoint, via: string, now: number): void {
    const items = field
      .toLowerCase()
      .split(',')
      .map((item) => item.trim());
    const alternatives = items.flatMap((item) => parseAlternative(item, origin, via, now) ?? []);
    const key = formatEndpoint(origin);
    if (items.includes('clear')) return this.byOrigin.delete(key);
    if (alternatives.length === 0) return;
    let nameBytes = 0;
    const kept = alternatives
      .slice(0, MAX_FOR_ORIGIN)
      .filter((each) => (this.brokenUntil.get(`${key} ${formatEndpoint(each)}`) ?? 0) <= now)
      .filter(({ host }) => (nameBytes += host.length) <= MAX_NAME_BYTES);
    this.keep(key, kept);
  }

  /** Forgets an alternative that has failed. */
  drop(origin: AltSvcEndpoint, failed: AltSvcEndpoint, now: number): void {
    const [key, address] = [formatEndpoint(origin), formatEndpoint(failed)];
    this.brokenUntil.set(detached(`${key} ${address}`), now + BROKEN_MS);
    this.keep(key, this.byOrigin.get(key)?.filter((each) => formatEndpoint(each) !== address) ?? []);
  }

  readLine(line: string, now: number): boolean {
    const [, via, host, port, protocol, otherHost, otherPort, stamp, persists] = FILE_LINE.exec(line) ?? [];
    if (stamp === undefined) return false;
    const [origin, other] = [parseEndpoint(host, port), parseEndpoint(otherHost, otherPort)];
    const expires = parseStamp(stamp);
    if (!origin || !other || expires === undefined) return false;
    if (expires <= now) return true;
    const added = { ...other, protocol, via, expires, persists: persists === '1' };
    const key = formatEndpoint(origin);
    const others = (this.byOrigin.get(key) ?? []).filter((old) => formatRoute(key, old) !== formatRoute(key, added));
    if (others.length === MAX_FOR_ORIGIN) return false;
    this.byOrigin.load(key, [...others, added]);
    return true;
  }

  lines(now: number): string[] {
    const lines = ['# Alt-Svc cache, written by hawser.'];
    for (const [origin, alternatives] of this.byOrigin) {
      for (const each of alternatives.filter(({ expires }) => expires > now)) {
        // The last field is a priority, which curl reserves and always writes as 0.
        lines.push(`${formatRoute(origin, each)} "${formatStamp(each.expires)}" ${Number(each.persists)} 0`);
      }
    }
    return lines;
  }

  clear(): void {
    this.byOrigin.clear();
    this.brokenUntil.clear();
  }

  private keep(key: string, alternatives: Alternative[]): void {
    if (alternatives.length > 0) this.byOrigin.set(key, alternatives);
    else this.byOrigin.delete(key);
  }
}

/** Such as `h2="other.example:443"; ma=3600; persist=1`. */
function parseAlternative(item: string, origin: AltSvcEndpoint, via: string, now: number): Alternative | undefined {
  const [, name, host, port] = /^(h[123]|http(?:%2f|\/)1\.1)\s*=\s*"([^"]{0,255}):(\d+)"/.exec(item) ?? [];
  const endpoint = name === undefined ? undefined : parseEndpoint(host || origin.host, port);
  if (!endpoint) return undefined;
  const seconds = Number(/;\s*ma\s*=\s*"?(\d+)/.exec(item)?.[1] ?? DEFAULT_MAX_AGE_SECONDS);
  const persists = /;\s*persist\s*=\s*"?1\b/.test(item);
  return {
    ...endpoint,
    protocol: name.length === 2 ? name : 'h1',
    via,
    expires: now + seconds * 1000,
    persists,
  };
}

function parseEndpoint(written: string, digits: string): AltSvcEndpoint | undefined {
  const host = written.toLowerCase().replace(/^\[(.*)\]$/, '$1');
  const port = Number(digits);
  return (/^[\w.~-]{1,255}$/.test(host) || ipFamily(host) === 6) && port >= 1 && port <= 0xffff
    ? { host: detached(host), port }
    : undefined;
}

function formatEndpoint({ host, port }: AltSvcEndpoint): string {
  return `${host.includes(':') ? `[${host}]` : withoutFinalDot(host)} ${port}`;
}

function formatRoute(origin: string, alternative: Alternative): string {
  return `${alternative.via} ${origin} ${alternative.protocol} ${formatEndpoint(alternative)}`;
}

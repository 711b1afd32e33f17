import { ipFamily } from '../url/ip.js';
import { BoundedMap } from '../collections/bounded-map.js';
import { detached } from '../collections/detached.js';
import { Entries } from './entries.js';
import { formatStamp, parseStamp, type Store, withoutFinalDot } from './store.js';

const MOST_ORIGINS = 10_000;
const MOST_FOR_ORIGIN = 8;
/** For the host names of one origin's alternatives together. */
const MOST_NAME_BYTES = 512;
/** An origin goes on announcing an alternative that has failed. For this long it is not believed. */
const DISTRUST_MS = 5 * 60_000;
const MOST_FAILURES = 1000;
const USUAL_SECONDS = 24 * 3600;
const FILE_LINE = /^(h[123])\s+(\S+)\s+(\d+)\s+(h[123])\s+(\S+)\s+(\d+)\s+"([^"]*)"\s+([01])\b/;

export interface Endpoint {
  /** In lower case; an IPv6 address has no brackets. */
  readonly host: string;
  readonly port: number;
}

/** Protocols have the names of curl's file: `h1`, `h2` and `h3`. */
interface Alternative extends Endpoint {
  readonly protocol: string;
  /** The protocol over which the origin announced it. */
  readonly heardOver: string;
  readonly expires: number;
  readonly persists: boolean;
}

/** The other servers that answer for HTTPS origins (RFC 7838). Those for HTTP/3 are kept too, for curl's sake. */
export class AltSvcCache implements Store {
  private readonly byOrigin = new Entries<Alternative[]>(MOST_ORIGINS);
  private readonly distrustedUntil = new BoundedMap<string, number>(MOST_FAILURES);

  /** The first that the origin named, of those that speak one of `protocols`. Only Tor reaches `.onion`. */
  find(origin: Endpoint, protocols: readonly string[], now: number): Alternative | undefined {
    return this.byOrigin
      .get(formatEndpoint(origin))
      ?.find((each) => each.expires > now && protocols.includes(each.protocol) && !/\.onion\.?$/.test(each.host));
  }

  /** Takes in an `Alt-Svc` value, which replaces all that the origin has said before. */
  receive(field: string, origin: Endpoint, heardOver: string, now: number): void {
    const items = field
      .toLowerCase()
      .split(',')
      .map((item) => item.trim());
    const alternatives = items.flatMap((item) => parseAlternative(item, origin, heardOver, now) ?? []);
    const key = formatEndpoint(origin);
    if (items.includes('clear')) return this.byOrigin.delete(key);
    if (alternatives.length === 0) return;
    let nameBytes = 0;
    const kept = alternatives
      .slice(0, MOST_FOR_ORIGIN)
      .filter((each) => (this.distrustedUntil.get(`${key} ${formatEndpoint(each)}`) ?? 0) <= now)
      .filter(({ host }) => (nameBytes += host.length) <= MOST_NAME_BYTES);
    this.keep(key, kept);
  }

  /** Forgets an alternative that has failed. */
  drop(origin: Endpoint, failed: Endpoint, now: number): void {
    const [key, place] = [formatEndpoint(origin), formatEndpoint(failed)];
    this.distrustedUntil.set(detached(`${key} ${place}`), now + DISTRUST_MS);
    this.keep(key, this.byOrigin.get(key)?.filter((each) => formatEndpoint(each) !== place) ?? []);
  }

  readLine(line: string, now: number): boolean {
    const [, heardOver, host, port, protocol, otherHost, otherPort, stamp, persists] = FILE_LINE.exec(line) ?? [];
    if (stamp === undefined) return false;
    const [origin, other] = [parseEndpoint(host, port), parseEndpoint(otherHost, otherPort)];
    const expires = parseStamp(stamp);
    if (!origin || !other || expires === undefined) return false;
    if (expires <= now) return true;
    const added = { ...other, protocol, heardOver, expires, persists: persists === '1' };
    const key = formatEndpoint(origin);
    const others = (this.byOrigin.get(key) ?? []).filter((old) => formatRoute(key, old) !== formatRoute(key, added));
    if (others.length === MOST_FOR_ORIGIN) return false;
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
    this.distrustedUntil.clear();
  }

  private keep(key: string, alternatives: Alternative[]): void {
    if (alternatives.length > 0) this.byOrigin.set(key, alternatives);
    else this.byOrigin.delete(key);
  }
}

/** Such as `h2="other.example:443"; ma=3600; persist=1`. */
function parseAlternative(item: string, origin: Endpoint, heardOver: string, now: number): Alternative | undefined {
  const [, name, host, port] = /^(h[123]|http(?:%2f|\/)1\.1)\s*=\s*"([^"]{0,255}):(\d+)"/.exec(item) ?? [];
  const endpoint = name === undefined ? undefined : parseEndpoint(host || origin.host, port);
  if (!endpoint) return undefined;
  const seconds = Number(/;\s*ma\s*=\s*"?(\d+)/.exec(item)?.[1] ?? USUAL_SECONDS);
  const persists = /;\s*persist\s*=\s*"?1\b/.test(item);
  return { ...endpoint, protocol: name.length === 2 ? name : 'h1', heardOver, expires: now + seconds * 1000, persists };
}

function parseEndpoint(written: string, digits: string): Endpoint | undefined {
  const host = written.toLowerCase().replace(/^\[(.*)\]$/, '$1');
  const port = Number(digits);
  return (/^[\w.~-]{1,255}$/.test(host) || ipFamily(host) === 6) && port >= 1 && port <= 0xffff
    ? { host: detached(host), port }
    : undefined;
}

function formatEndpoint({ host, port }: Endpoint): string {
  return `${host.includes(':') ? `[${host}]` : withoutFinalDot(host)} ${port}`;
}

function formatRoute(origin: string, alternative: Alternative): string {
  return `${alternative.heardOver} ${origin} ${alternative.protocol} ${formatEndpoint(alternative)}`;
}

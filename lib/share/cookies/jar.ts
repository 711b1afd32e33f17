import { ipFamily } from '../../url/ip.js';
import { detached } from '../../collections/detached.js';
import type { Store } from '../store.js';
import { type Cookie, type CookieRequest, hasExpired, pathMatches } from './cookie.js';
import { type Domain, DomainTree, identityOf, type StoredCookie } from './domains.js';
import { formatJarLine, parseJarLine } from './netscape.js';
import { parseSetCookie } from './set-cookie.js';

const MAX_IN_RESPONSE = 50;
const MAX_IN_REQUEST = 150;
/** These three limit what servers add. What the user loads is never refused or evicted. */
const MAX_IN_DOMAIN = 3000;
const MAX_IN_JAR = 500_000;
const MAX_BYTES = 128 * 1024 * 1024;
/** About what a level of the tree takes. Only a domain deeper than most is charged for its levels. */
const LEVEL_BYTES = 512;
const USUAL_LEVELS = 4;

/** A dump of headers is a jar even if it sets no cookie. */
const HEAD_LINE = /^(?:HTTP\/\d|set-cookie:)/i;

const newestFirst = (a: StoredCookie, b: StoredCookie): number => b.serial - a.serial;

/** curl's order, which refines that of RFC 6265. */
function sendingOrder(a: StoredCookie, b: StoredCookie): number {
  const longerFirst = b.path.length - a.path.length || b.domain.length - a.domain.length;
  return longerFirst || b.name.length - a.name.length || newestFirst(a, b);
}

export class CookieJar implements Store {
  private domains = new DomainTree();
  private serial = 0;
  /** The number and the size of the cookies that servers have added. */
  private learnt = 0;
  private learntBytes = 0;

  /** The cookies to send, in order. */
  select(request: CookieRequest, now: number): Cookie[] {
    const chosen: StoredCookie[] = [];
    for (let domain = this.domains.nearest(request.host); domain; domain = domain.parent) {
      this.collect(domain, request, now, chosen);
    }
    // A header dump does not say which host it is from. As in curl, its host-only cookies go to IP addresses alone.
    const unnamed = this.domains.get('');
    if (unnamed && ipFamily(request.host) !== 0) this.collect(unnamed, request, now, chosen);
    return chosen.sort(sendingOrder);
  }

  /** Takes in the `Set-Cookie` values of a head. `accepted` counts those of its response so far, and is given back. */
  receive(fields: readonly string[], request: CookieRequest, now: number, accepted: number = 0): number {
    for (const field of fields) {
      if (accepted === MAX_IN_RESPONSE) break;
      const cookie = parseSetCookie(field, request, now);
      if (!cookie) continue;
      const domain = this.domains.getOrCreate(cookie.domain.toLowerCase());
      if (request.secure || !domain.isShadowing(cookie, now)) {
        this.put(cookie, domain, now, 'server');
        accepted++;
      }
      if (domain.learnt > MAX_IN_DOMAIN) this.evict([...domain.cookies.values()], now);
      this.domains.prune(domain);
    }
    if (this.learnt > MAX_IN_JAR || this.learntBytes > MAX_BYTES)
      this.evict(this.domains.allCookies(), now, 0.9 * MAX_BYTES);
    return accepted;
  }

  readLine(line: string, now: number, skipSessionCookies: boolean): boolean {
    const header = /^set-cookie:/i.exec(line)?.[0];
    const cookie = header ? parseSetCookie(line.slice(header.length), undefined, now) : parseJarLine(line);
    if (!cookie) return HEAD_LINE.test(line);
    if (skipSessionCookies && cookie.expires === 0) return true;
    const domain = this.domains.getOrCreate(cookie.domain.toLowerCase());
    this.put(cookie, domain, now, 'file');
    this.domains.prune(domain);
    return true;
  }

  lines(now: number): string[] {
    const kept = this.domains.allCookies().filter((cookie) => cookie.domain !== '' && !hasExpired(cookie, now));
    // Python's reader insists on the first line.
    const heading = ['# Netscape HTTP Cookie File', '# Written by hawser. It holds secrets: keep it private.', ''];
    return heading.concat(kept.sort(newestFirst).map(formatJarLine));
  }

  clear(): void {
    this.domains = new DomainTree();
    this.learnt = this.learntBytes = 0;
  }

  private collect(domain: Domain, request: CookieRequest, now: number, chosen: Cookie[]): void {
    const isHost = domain.name === request.host || domain.name === '';
    for (const cookie of domain.cookies.values()) {
      if (chosen.length === MAX_IN_REQUEST) return;
      if (hasExpired(cookie, now)) this.remove(cookie);
      else if ((request.secure || !cookie.secure) && pathMatches(cookie.path, request.path)) {
        if (isHost || (cookie.includesSubdomains && domain.reachesSubdomains)) chosen.push(cookie);
      }
    }
  }

  /** A cookie that has already expired is how a server deletes one. */
  private put(cookie: Cookie, domain: Domain, now: number, from: 'server' | 'file'): void {
    const old = domain.cookies.get(identityOf(cookie));
    if (hasExpired(cookie, now)) return old && this.remove(old);
    const { name, value, path, includesSubdomains, expires, secure, httpOnly } = cookie;
    // Each is a slice of a head or a URL, which it would keep alive.
    const stored: StoredCookie = {
      name: detached(name),
      value: detached(value),
      domain: detached(cookie.domain),
      includesSubdomains,
      path: detached(path),
      expires,
      secure,
      httpOnly,
      serial: old?.serial ?? this.serial++,
      learnt: from === 'server' && (old?.learnt ?? true),
    };
    domain.put(stored, old);
    if (old) this.count(old, -1);
    this.count(stored, 1);
  }

  private remove(cookie: StoredCookie): void {
    const domain = this.domains.get(cookie.domain.toLowerCase())!;
    domain.delete(cookie);
    this.domains.prune(domain);
    this.count(cookie, -1);
  }

  private count(cookie: StoredCookie, sign: 1 | -1): void {
    if (!cookie.learnt) return;
    this.learnt += sign;
    this.learntBytes += sign * sizeOf(cookie);
  }

  /**
   * Removes a tenth of what servers have added, and more to get down to `bytesToKeep`: the expired first, then the
   * oldest, and the secure last, so that plain HTTP cannot push them out.
   */
  private evict(among: StoredCookie[], now: number, bytesToKeep = Infinity): void {
    const worth = (cookie: Cookie): number => (hasExpired(cookie, now) ? 0 : cookie.secure ? 2 : 1);
    const cookies = among.filter(({ learnt }) => learnt).sort((a, b) => worth(a) - worth(b) || a.serial - b.serial);
    for (const [removed, cookie] of cookies.entries()) {
      if (removed >= cookies.length / 10 && this.learntBytes <= bytesToKeep) return;
      this.remove(cookie);
    }
  }
}

/** The name and the path are held twice, since they make its key. */
function sizeOf({ name, value, domain, path }: Cookie): number {
  let levels = 1;
  for (let dot = domain.indexOf('.'); dot !== -1; dot = domain.indexOf('.', dot + 1)) levels++;
  const forLevels = Math.max(levels - USUAL_LEVELS, 0) * LEVEL_BYTES;
  return 2 * (name.length + path.length) + value.length + domain.length + forLevels;
}

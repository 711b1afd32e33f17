import { ipFamily } from '../../url/ip.js';
import type { Store } from '../store.js';
import { type Cookie, type CookieRequest, hasExpired, pathMatches } from './cookie.js';
import { type Domain, DomainTree, identityOf, type StoredCookie } from './domains.js';
import { formatJarLine, parseJarLine } from './netscape.js';
import { parseSetCookie } from './set-cookie.js';

const MOST_IN_RESPONSE = 50;
const MOST_IN_REQUEST = 150;
/** These two hold back servers. What the user loads is never turned away. */
const MOST_IN_DOMAIN = 3000;
const MOST_IN_JAR = 500_000;

/** A dump of headers is a jar even if it sets no cookie. */
const HEAD_LINE = /^(?:HTTP\/\d|set-cookie:)/i;

const newestFirst = (a: StoredCookie, b: StoredCookie): number => b.serial - a.serial;

/** curl's order, which refines that of RFC 6265. */
function sendingOrder(a: StoredCookie, b: StoredCookie): number {
  const longerFirst = b.path.length - a.path.length || b.domain.length - a.domain.length;
  return longerFirst || b.name.length - a.name.length || newestFirst(a, b);
}

export class CookieJar implements Store {
  private readonly domains = new DomainTree();
  private serial = 0;
  private size = 0;

  /** The cookies to send, in order. */
  select(request: CookieRequest, now: number): Cookie[] {
    const chosen: StoredCookie[] = [];
    const nearest = this.domains.nearest(request.host);
    for (let domain = nearest; domain; domain = domain.parent) {
      this.collect(domain, domain.name === request.host, request, now, chosen);
    }
    // A header dump does not say which host it is from. As in curl, its host-only cookies go to IP addresses alone.
    const unnamed = this.domains.get('');
    if (unnamed && ipFamily(request.host) !== 0) this.collect(unnamed, true, request, now, chosen);
    return chosen.sort(sendingOrder);
  }

  /** Takes in the `Set-Cookie` values of one response. */
  receive(fields: readonly string[], request: CookieRequest, now: number): void {
    let accepted = 0;
    for (const field of fields) {
      const cookie = parseSetCookie(field, request, now);
      if (!cookie) continue;
      const domain = this.domains.obtain(cookie.domain.toLowerCase());
      if (request.secure || !shadowsSecure(cookie, domain, now)) {
        this.put(cookie, domain, now);
        accepted++;
      }
      if (domain.cookies.size > MOST_IN_DOMAIN) this.thinOut([...domain.cookies.values()], now);
      this.domains.prune(domain);
      if (accepted === MOST_IN_RESPONSE) break;
    }
    if (this.size > MOST_IN_JAR) this.thinOut(this.domains.allCookies(), now);
  }

  readLine(line: string, now: number, skipSessionCookies: boolean): boolean {
    const header = /^set-cookie:/i.exec(line)?.[0];
    const cookie = header ? parseSetCookie(line.slice(header.length), undefined, now) : parseJarLine(line);
    if (!cookie) return HEAD_LINE.test(line);
    if (skipSessionCookies && cookie.expires === 0) return true;
    const domain = this.domains.obtain(cookie.domain.toLowerCase());
    this.put(cookie, domain, now);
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
    this.domains.clear();
    this.size = 0;
  }

  private collect(domain: Domain, isHost: boolean, request: CookieRequest, now: number, chosen: Cookie[]): void {
    for (const cookie of domain.cookies.values()) {
      if (chosen.length === MOST_IN_REQUEST) return;
      if (hasExpired(cookie, now)) this.remove(cookie);
      else if ((request.secure || !cookie.secure) && pathMatches(cookie.path, request.path)) {
        if (isHost || (cookie.includesSubdomains && domain.reachesSubdomains)) chosen.push(cookie);
      }
    }
  }

  /** A cookie that has already expired is how a server deletes one. */
  private put(cookie: Cookie, domain: Domain, now: number): void {
    const identity = identityOf(cookie);
    const old = domain.cookies.get(identity);
    if (hasExpired(cookie, now)) {
      if (old) this.remove(old);
    } else if (old) {
      Object.assign(old, cookie);
    } else {
      domain.cookies.set(identity, { ...cookie, serial: this.serial++ });
      this.size++;
    }
  }

  private remove(cookie: StoredCookie): void {
    const domain = this.domains.get(cookie.domain.toLowerCase())!;
    domain.cookies.delete(identityOf(cookie));
    this.domains.prune(domain);
    this.size--;
  }

  /** Removes a tenth: the expired first, then the oldest, and the secure last, so that plain HTTP cannot push them out. */
  private thinOut(cookies: StoredCookie[], now: number): void {
    const worth = (cookie: Cookie): number => (hasExpired(cookie, now) ? 0 : cookie.secure ? 2 : 1);
    cookies.sort((a, b) => worth(a) - worth(b) || a.serial - b.serial);
    for (const cookie of cookies.slice(0, cookies.length / 10)) this.remove(cookie);
  }
}

/** Whether a cookie that came in clear text would replace a secure one, or be sent in front of it (RFC 6265bis). */
function shadowsSecure(cookie: Cookie, domain: Domain, now: number): boolean {
  for (const relative of domain.lineage()) {
    for (const old of relative.cookies.values()) {
      if (old.secure && old.name === cookie.name && pathMatches(old.path, cookie.path) && !hasExpired(old, now))
        return true;
    }
  }
  return false;
}

import { ipFamily } from '../url/ip.js';
import { Entries } from './entries.js';
import { withoutFinalDot } from '../url/host.js';
import { formatStamp, parentDomain, parseStamp, type Store } from './store.js';

const MAX_HOSTS = 100_000;
const MAX_HOST_LENGTH = 255;

interface Policy {
  readonly expires: number;
  readonly includesSubdomains: boolean;
}

/** The hosts that have asked to be reached by HTTPS only (RFC 6797). Hosts are given in lower case. */
export class HstsCache implements Store {
  private readonly policies = new Entries<Policy>(MAX_HOSTS);

  covers(host: string, now: number): boolean {
    const own = withoutFinalDot(host);
    for (let name: string | undefined = own; name !== undefined; name = parentDomain(name)) {
      const policy = this.policies.get(name);
      if (policy && policy.expires > now && (name === own || policy.includesSubdomains)) return true;
    }
    return false;
  }

  /** Takes in a `Strict-Transport-Security` value that came over TLS. One that breaks the grammar is ignored. */
  receive(field: string, host: string, now: number): void {
    const directives = field
      .toLowerCase()
      .split(';')
      .map((directive) => directive.trim());
    const ages = directives.filter((directive) => /^max-age\s*(?:=|$)/.test(directive));
    const subdomains = directives.filter((directive) => directive === 'includesubdomains');
    const seconds = /^max-age\s*=\s*("?)(\d+)\1$/.exec(ages[0] ?? '')?.[2];
    if (seconds === undefined || ages.length > 1 || subdomains.length > 1) return;
    const name = withoutFinalDot(host);
    const policy = { expires: now + Number(seconds) * 1000, includesSubdomains: subdomains.length > 0 };
    if (policy.expires <= now) this.policies.delete(name);
    else if (ipFamily(name) === 0) this.policies.set(name, policy);
  }

  readLine(line: string, now: number): boolean {
    const [, dot, written, stamp] = /^(\.?)([^\s#."][^\s"]*)\s+"([^"]*)"/.exec(line) ?? [];
    const expires = stamp === undefined ? undefined : parseStamp(stamp);
    if (expires === undefined) return false;
    const host = withoutFinalDot(written.toLowerCase());
    if (host.length > MAX_HOST_LENGTH) return false;
    if (expires <= now || ipFamily(host) !== 0) return true;
    // Of two entries for a host, the stricter part of each counts.
    const known = this.policies.get(host);
    const old = known && known.expires > now ? known : { expires, includesSubdomains: false };
    const includesSubdomains = dot !== '' || old.includesSubdomains;
    this.policies.load(host, { expires: Math.max(expires, old.expires), includesSubdomains });
    return true;
  }

  lines(now: number): string[] {
    const lines = ['# HSTS cache, written by hawser.'];
    for (const [host, { expires, includesSubdomains }] of this.policies) {
      if (expires > now) lines.push(`${includesSubdomains ? '.' : ''}${host} "${formatStamp(expires)}"`);
    }
    return lines;
  }

  clear(): void {
    this.policies.clear();
  }
}

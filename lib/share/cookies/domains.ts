import { ipFamily } from '../../url/ip.js';
import { detached } from '../../collections/detached.js';
import { parentDomain } from '../store.js';
import { type Cookie, hasExpired, pathMatches } from './cookie.js';
import { isBelowPublicSuffix } from './public-suffix.js';
import { SecureIndex } from './secure-index.js';

export interface StoredCookie extends Cookie {
  /** Higher for a newer cookie. One that replaces another takes over its number. */
  readonly serial: number;
  /** Whether a server added it, and not the user. Only these count against the limits. */
  readonly learnt: boolean;
}

/** A domain that has cookies, or is above one that has. */
export class Domain {
  /** By `identityOf`, the oldest first. Changed through `put` and `delete`. */
  readonly cookies = new Map<string, StoredCookie>();
  /** How many of them are `learnt`. */
  learnt = 0;
  private children: Set<Domain> | undefined = undefined;
  private secureCount = 0;
  /** The secure cookies of all its subdomains. It is made when first asked, and then kept up to date. */
  private secureBelow: SecureIndex | undefined = undefined;
  private belowPublicSuffix: boolean | undefined = undefined;

  constructor(
    readonly name: string,
    readonly parent: Domain | undefined,
  ) {
    if (parent) (parent.children ??= new Set()).add(this);
  }

  get empty(): boolean {
    return this.cookies.size === 0 && !this.children?.size;
  }

  /** A file can name a public suffix as a cookie's domain, and so can a server whose own name is one. */
  get reachesSubdomains(): boolean {
    return (this.belowPublicSuffix ??= isBelowPublicSuffix(this.name, this.name));
  }

  /** Adds a cookie, or puts it in the place of `old`. */
  put(cookie: StoredCookie, old: StoredCookie | undefined): void {
    this.cookies.set(identityOf(cookie), cookie);
    this.learnt += Number(cookie.learnt) - Number(old?.learnt ?? false);
    this.secureCount += Number(cookie.secure) - Number(old?.secure ?? false);
    for (let above = this.parent; above; above = above.parent) {
      if (old) above.secureBelow?.delete(old);
      above.secureBelow?.add(cookie);
    }
  }

  delete(cookie: StoredCookie): void {
    this.cookies.delete(identityOf(cookie));
    if (cookie.learnt) this.learnt--;
    if (cookie.secure) this.secureCount--;
    for (let above = this.parent; above; above = above.parent) above.secureBelow?.delete(cookie);
  }

  unlink(): void {
    this.parent?.children?.delete(this);
  }

  /** Whether a cookie of this domain would replace a secure one, or be sent in front of it (RFC 6265bis). */
  isShadowing(cookie: Cookie, now: number): boolean {
    if (this.children?.size && (this.secureBelow ??= this.indexBelow()).has(cookie.name, cookie.path, now)) return true;
    return this.hasSecureHereOrAbove(cookie, now);
  }

  private hasSecureHereOrAbove(cookie: Cookie, now: number): boolean {
    for (const old of this.secureCount > 0 ? this.cookies.values() : []) {
      if (old.secure && old.name === cookie.name && pathMatches(old.path, cookie.path) && !hasExpired(old, now))
        return true;
    }
    return this.parent?.hasSecureHereOrAbove(cookie, now) ?? false;
  }

  private indexBelow(index = new SecureIndex()): SecureIndex {
    for (const child of this.children ?? []) {
      for (const cookie of child.cookies.values()) index.add(cookie);
      child.indexBelow(index);
    }
    return index;
  }
}

/** What two cookies of one domain have in common if one replaces the other. */
export function identityOf({ name, path, includesSubdomains }: Cookie): string {
  return `${name}${includesSubdomains ? '\t' : '\n'}${path}`;
}

/** Domains by their names in lower case, so that finding a host's cookies costs the same in a jar of any size. */
export class DomainTree {
  private readonly byName = new Map<string, Domain>();

  get(name: string): Domain | undefined {
    return this.byName.get(name);
  }

  /** The domain of this name, or else the nearest above it. */
  nearest(name: string): Domain | undefined {
    const found = this.byName.get(name);
    if (found) return found;
    const above = nameAbove(name);
    return above === undefined ? undefined : this.nearest(above);
  }

  getOrCreate(name: string): Domain {
    let domain = this.byName.get(name);
    if (!domain) {
      name = detached(name);
      const above = nameAbove(name);
      domain = new Domain(name, above === undefined ? undefined : this.getOrCreate(above));
      this.byName.set(name, domain);
    }
    return domain;
  }

  /** Forgets the domain, and those above it, as far as they are empty. */
  prune(start: Domain): void {
    for (let domain: Domain | undefined = start; domain?.empty; domain = domain.parent) {
      this.byName.delete(domain.name);
      domain.unlink();
    }
  }

  allCookies(): StoredCookie[] {
    return [...this.byName.values()].flatMap((domain) => [...domain.cookies.values()]);
  }
}

function nameAbove(name: string): string | undefined {
  return name.length <= 255 && ipFamily(name) === 0 ? parentDomain(name) : undefined;
}

import { ipFamily } from '../../url/ip.js';
import { parentDomain } from '../store.js';
import type { Cookie } from './cookie.js';
import { hasOneOwner } from './public-suffix.js';

export interface StoredCookie extends Cookie {
  /** Higher for a newer cookie. One that replaces another takes over its number. */
  readonly serial: number;
}

/** A domain that has cookies, or is above one that has. */
export class Domain {
  /** By `identityOf`, the oldest first. */
  readonly cookies = new Map<string, StoredCookie>();
  children: Set<Domain> | undefined = undefined;
  private owned: boolean | undefined = undefined;

  constructor(
    readonly name: string,
    readonly parent: Domain | undefined,
  ) {}

  /** A file can name a public suffix as a cookie's domain, and so can a server whose own name is one. */
  get reachesSubdomains(): boolean {
    return (this.owned ??= hasOneOwner(this.name, this.name));
  }

  /** This domain, and all above and below it. */
  lineage(): Domain[] {
    const found: Domain[] = [this];
    for (const domain of found) for (const child of domain.children ?? []) found.push(child);
    for (let above = this.parent; above; above = above.parent) found.push(above);
    return found;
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

  obtain(name: string): Domain {
    let domain = this.byName.get(name);
    if (!domain) {
      const above = nameAbove(name);
      domain = new Domain(name, above === undefined ? undefined : this.obtain(above));
      if (domain.parent) (domain.parent.children ??= new Set()).add(domain);
      this.byName.set(name, domain);
    }
    return domain;
  }

  /** Forgets the domain, and those above it, as far as they are empty. */
  prune(start: Domain): void {
    for (let domain: Domain | undefined = start; domain; domain = domain.parent) {
      if (domain.cookies.size > 0 || domain.children?.size) return;
      this.byName.delete(domain.name);
      domain.parent?.children?.delete(domain);
    }
  }

  allCookies(): StoredCookie[] {
    return [...this.byName.values()].flatMap((domain) => [...domain.cookies.values()]);
  }

  clear(): void {
    this.byName.clear();
  }
}

function nameAbove(name: string): string | undefined {
  return name.length <= 255 && ipFamily(name) === 0 ? parentDomain(name) : undefined;
}

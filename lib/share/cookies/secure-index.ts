import { type Cookie, hasExpired, pathsAbove } from './cookie.js';

/** The secure ones among some cookies, by name and path. */
export class SecureIndex {
  private readonly byName = new Map<string, Map<string, Set<Cookie>>>();

  add(cookie: Cookie): void {
    if (!cookie.secure) return;
    let byPath = this.byName.get(cookie.name);
    if (!byPath) this.byName.set(cookie.name, (byPath = new Map()));
    byPath.set(cookie.path, (byPath.get(cookie.path) ?? new Set<Cookie>()).add(cookie));
  }

  delete(cookie: Cookie): void {
    const byPath = this.byName.get(cookie.name);
    const alike = byPath?.get(cookie.path);
    if (alike?.delete(cookie) && alike.size === 0) byPath!.delete(cookie.path);
    if (byPath?.size === 0) this.byName.delete(cookie.name);
  }

  /** Whether one that has not expired has this name, and is sent to this path. */
  has(name: string, path: string, now: number): boolean {
    const byPath = this.byName.get(name);
    if (!byPath) return false;
    for (const above of pathsAbove(path)) {
      for (const cookie of byPath.get(above) ?? []) {
        if (!hasExpired(cookie, now)) return true;
        this.delete(cookie);
      }
    }
    return false;
  }
}

import type * as Tldts from 'tldts';
import { loadPackage } from '../../packages/load.js';
import { withoutFinalDot } from '../../url/host.js';

const SETTINGS = { allowPrivateDomains: true, extractHostname: false };

let list: typeof Tldts | undefined;

/**
 * Whether `domain`, which is `host` or a parent of it, belongs to one owner, unlike `co.uk` or `github.io`.
 * Both are in lower case. The first call loads the Public Suffix List.
 */
export function isBelowPublicSuffix(domain: string, host: string): boolean {
  list ??= loadPackage<typeof Tldts>('tldts', 'A cookie for a whole domain');
  const suffix = list.getPublicSuffix(withoutFinalDot(host), SETTINGS);
  return suffix !== null && withoutFinalDot(domain).length > suffix.length;
}

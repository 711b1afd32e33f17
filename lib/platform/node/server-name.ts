import type { PeerCertificate } from 'node:tls';
import { ipFamily } from '../../url/ip.js';
import { withoutFinalDot } from '../../url/host.js';

const DNS = 'DNS:';
const ADDRESS = 'IP Address:';

/**
 * Why the certificate is not for this name or address, if it is not (RFC 9525 section 6). Node's own check takes a
 * wildcard inside a label, and the common name beside an address.
 */
export function checkName(host: string, cert: PeerCertificate): Error | undefined {
  // Node escapes a comma inside a name, and then puts the name in quotes, so that it matches nothing.
  const listed = cert.subjectaltname?.split(', ') ?? [];
  const valuesOf = (kind: string): string[] =>
    listed.filter((entry) => entry.startsWith(kind)).map((entry) => entry.slice(kind.length));
  const [names, addresses] = [valuesOf(DNS), valuesOf(ADDRESS)];
  // As in libcurl, the common name stands in where there is no other.
  if (names.length + addresses.length === 0) names.push(...[cert.subject?.CN ?? []].flat());
  const family = ipFamily(host);
  if (family === 0 ? names.some((name) => covers(name, host)) : addresses.includes(host)) return undefined;
  if (family === 6 && new (process.getBuiltinModule('node:crypto').X509Certificate)(cert.raw).checkIP(host)) {
    return undefined;
  }
  const shown = [...names.map((name) => JSON.stringify(name)), ...addresses].join(', ');
  const reason = `it is for ${shown || 'no name'}${family && !addresses.length ? ', and lists no address' : ''}`;
  return Object.assign(new Error(reason), { code: 'ERR_TLS_CERT_ALTNAME_INVALID', reason, host, cert });
}

/** A wildcard is a whole first label, with two or more behind it. */
function covers(presented: string, host: string): boolean {
  // Outside ASCII, lowering the case can turn one name into another.
  if (/[^!-~]/.test(presented)) return false;
  const [pattern, name] = [withoutFinalDot(presented.toLowerCase()), host.toLowerCase()];
  if (!pattern.includes('*')) return pattern === name;
  return /^\*(?:\.[^.*]+){2,}$/.test(pattern) && name.indexOf('.') > 0 && name.replace(/^[^.]+/, '*') === pattern;
}

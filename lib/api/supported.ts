import { loadPackage } from '../errors/load.js';
import { BUILT_IN } from './wiring.js';

const ALWAYS =
  'alt-svc AsynchDNS brotli DoH HSTS HTTP2 HTTPS-proxy IDN IPv6 Largefile libz NTLM PSL SSL UnixSockets zstd';

/** The schemes that work here, and the features under curl's names. It loads the optional packages to find out. */
export function supported(): { protocols: string[]; features: string[] } {
  const lacking = loads('ssh2') ? [] : ['scp', 'sftp'];
  const features = ALWAYS.split(' ').concat(loads('kerberos') ? ['GSS-API', 'Kerberos', 'SPNEGO'] : []);
  return {
    protocols: BUILT_IN.map(({ scheme }) => scheme)
      .filter((scheme) => !lacking.includes(scheme))
      .sort(),
    features: features.sort((a, b) => (a.toLowerCase() < b.toLowerCase() ? -1 : 1)),
  };
}

function loads(name: string): boolean {
  try {
    return Boolean(loadPackage(name, name));
  } catch {
    return false;
  }
}

import { orUndefined } from '../errors/transfer-error.js';
import { hasPeer, loadPeer } from '../packages/peers.js';
import { httpProtocols } from '../protocols/http/index.js';
import { otherProtocols } from './other-protocols.js';

const ALWAYS =
  'alt-svc AsynchDNS brotli DoH HSTS HTTP2 HTTPS-proxy IDN IPv6 Largefile libz NTLM PSL SSL UnixSockets zstd';

/** The schemes that work here, and the features under curl's names. Reading `features` loads `kerberos`. */
export function supported(): { protocols: string[]; features: string[] } {
  const lacking = hasPeer('ssh2') ? [] : ['scp', 'sftp'];
  return {
    protocols: [...httpProtocols, ...otherProtocols]
      .map(({ scheme }) => scheme)
      .filter((scheme) => !lacking.includes(scheme))
      .sort(),
    get features() {
      // A native package may be installed and not built.
      const kerberos = orUndefined(() => loadPeer('kerberos', 'kerberos'));
      const features = ALWAYS.split(' ').concat(kerberos ? ['GSS-API', 'Kerberos', 'SPNEGO'] : []);
      return features.sort((a, b) => (a.toLowerCase() < b.toLowerCase() ? -1 : 1));
    },
  };
}

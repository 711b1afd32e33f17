/** Flags of curl 8.22 that the flag table lacks. They are refused as unsupported, and not as misspelt. */
const VALUED = `
  dns-interface dns-ipv4-addr dns-ipv6-addr ech httpsig-algo httpsig-headers httpsig-key httpsig-keyid ipfs-gateway
  krb krb4 proxy-tlsauthtype proxy-tlspassword proxy-tlsuser sigalgs
  socks5-gssapi-service ssl-sessions tlsauthtype tlspassword tlsuser`;

const TOGGLES = `
  cert-status doh-cert-status dump-ca-embed http3 http3-only manual proxy-http2 proxy-http3 proxy-ssl-allow-beast
  proxy-ssl-auto-client-cert socks5-gssapi socks5-gssapi-nec ssl-allow-beast ssl-auto-client-cert xattr`;

const listed = (name: string, list: string): boolean => list.trim().split(/\s+/).includes(name);

export function isCurlOnly(flag: string): boolean {
  return flag === '-M' || listed(flag.slice(2), VALUED + TOGGLES);
}

/** The `--no-` form of an unsupported switch is accepted, since the feature is off already. */
export function turnsOffCurlOnly(flag: string): boolean {
  return flag.startsWith('--no-') && listed(flag.slice('--no-'.length), TOGGLES);
}

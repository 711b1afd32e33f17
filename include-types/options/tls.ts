/** PEM or DER bytes, PEM text, or the path of a file that holds either. */
export type Certificate = string | Uint8Array;

export type TlsVersion = '1.0' | '1.1' | '1.2' | '1.3';

export interface TlsOptions {
  /** With `false`, any certificate is accepted. Default: `true`. */
  verify?: boolean;
  /** The authorities to trust, instead of Node's. A path may also name a directory of certificates. */
  ca?: Certificate | readonly Certificate[];
  /** Authorities to trust beside Node's, or beside `ca`. It takes the same forms. */
  extraCa?: Certificate | readonly Certificate[];
  /** With `true`, the authorities of the operating system are trusted too. */
  systemCa?: boolean;
  /** The name or address that the certificate must be for, in place of each URL's host. It is not sent as SNI. */
  verifyName?: string;
  /** Revocation lists. Each authority of the chain then needs one. */
  crl?: Certificate;
  /** The client's certificate: PEM, which may hold the key too, DER or PKCS #12. */
  cert?: Certificate;
  /** The client's private key. */
  key?: Certificate;
  /** Unlocks `key`, or a PKCS #12 `cert`. */
  passphrase?: string;
  /** The oldest version to accept. Default: `'1.2'`. */
  minVersion?: TlsVersion;
  /** The newest version to offer. Default: `'1.3'`. */
  maxVersion?: TlsVersion;
  /** An OpenSSL cipher list. Names that start with `TLS_` are for TLS 1.3. */
  ciphers?: string;
  /** Key exchange groups, such as `X25519:P-256`. */
  curves?: string;
  /** The server's public key, or its hashes as `sha256//BASE64` joined by `;`. Checked even without `verify`. */
  pinnedPublicKey?: Certificate;
  /** With `true`, a server that lacks secure renegotiation (RFC 5746) is accepted. */
  legacyRenegotiation?: boolean;
  /** With `false`, no session is resumed. Default: `true`. */
  sessionReuse?: boolean;
  /** With `false`, no protocol is offered by ALPN. Default: `true`. */
  alpn?: boolean;
  /**
   * With `false`, `info.tls.certificates` has only the server's own, which makes a handshake cheaper. The chain is
   * verified all the same. Default: `true`.
   */
  reportChain?: boolean;
}

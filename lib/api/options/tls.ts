import type { TlsOptions } from '../../../include-types/index.js';
import { boolean, group, listOf, matching, oneOf, string, type Check } from '../../checks/checks.js';
import { remembered, textOrBytes } from './remembered.js';

const certificate = textOrBytes('a path, PEM text or bytes');
const certificates = listOf(certificate);
const authorities: Check<TlsOptions['ca']> = (value, name) =>
  (Array.isArray(value) ? certificates : certificate)(value, name);
const version = oneOf('1.0', '1.1', '1.2', '1.3');

export const tlsCheck: Check<TlsOptions> = remembered(
  group<TlsOptions>({
    verify: boolean,
    ca: authorities,
    extraCa: authorities,
    systemCa: boolean,
    verifyName: matching('an address, or a host name in ASCII', /^[\w.:-]+$/),
    crl: certificate,
    cert: certificate,
    key: certificate,
    passphrase: string,
    minVersion: version,
    maxVersion: version,
    ciphers: string,
    curves: string,
    pinnedPublicKey: certificate,
    legacyRenegotiation: boolean,
    sessionReuse: boolean,
    alpn: boolean,
  }),
);

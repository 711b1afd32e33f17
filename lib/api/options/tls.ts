import { isUint8Array } from 'node:util/types';
import type { Certificate, TlsOptions } from '../../../include-types/index.js';
import { boolean, group, listOf, oneOf, refuse, satisfying, string, type Check } from '../../checks/checks.js';
import { keptBytes, remembered } from './remembered.js';

const HOST = /^[\w.:-]+$/;

const certificate: Check<Certificate> = (value, name) => {
  if (isUint8Array(value)) return keptBytes(value, name);
  return typeof value === 'string' ? value : refuse(name, 'a path, PEM text or bytes', value);
};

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
    verifyName: satisfying(
      'an address, or a host name in ASCII',
      (value) => typeof value === 'string' && HOST.test(value),
    ),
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

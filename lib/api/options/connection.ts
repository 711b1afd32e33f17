// The options that say how to reach a server: addresses, logins, proxies and TLS.
import type {
  AuthOptions,
  DnsOptions,
  LoginOptions,
  NetworkOptions,
  ProxyOptions,
  TlsOptions,
} from '../../../include-types/index.js';
import {
  amount,
  boolean,
  callback,
  either,
  group,
  integer,
  listOf,
  matching,
  oneLine,
  oneOf,
  refuse,
  satisfying,
  string,
  type Check,
  type Checks,
} from '../../checks/checks.js';
import { ipFamily } from '../../url/ip.js';
import { headersCheck } from './general.js';
import { remembered, textOrBytes } from './remembered.js';

export const port = integer(0, 65535);
const resolverName = oneOf('system', 'c-ares');
const socketPath = satisfying<string>('a path', (value) => typeof value === 'string' && value !== '');

const dnsServer = satisfying<string>('an IP address, with or without a port', (value) => {
  if (typeof value !== 'string') return false;
  const [, six, four, number = 53] = /^(?:\[(.*)\]|([\d.]+))(?::(\d+))?$/.exec(value) ?? [];
  return ipFamily(six ?? four ?? value) !== 0 && Number(number) > 0 && Number(number) <= 65535;
});

export const portRange: Check<readonly [number, number]> = (value, name) => {
  const [first, last, extra] = listOf(port)(value, name);
  return first <= last && extra === undefined ? [first, last] : refuse(name, 'a port, or [first, last]', value);
};

const authCheck = group<AuthOptions>({
  user: string,
  password: string,
  methods: either(
    satisfying<'any'>('an array of methods, or "any"', (value) => value === 'any'),
    listOf(oneOf('basic', 'digest', 'ntlm', 'negotiate', 'bearer')),
  ),
  bearer: oneLine,
  awsSigV4: oneLine,
  serviceName: oneLine,
  delegate: boolean,
  delegateByPolicy: boolean,
  allowNtlmV1: boolean,
});

const certificate = textOrBytes('a path, PEM text or bytes');
const certificates = listOf(certificate);
const authorities: Check<TlsOptions['ca']> = (value, name) =>
  (Array.isArray(value) ? certificates : certificate)(value, name);
const tlsVersion = oneOf('1.0', '1.1', '1.2', '1.3');

export const tlsCheck = remembered(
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
    minVersion: tlsVersion,
    maxVersion: tlsVersion,
    ciphers: string,
    curves: string,
    pinnedPublicKey: certificate,
    legacyRenegotiation: boolean,
    sessionReuse: boolean,
    alpn: boolean,
    reportChain: boolean,
  }),
);

export const connectionChecks: Checks<NetworkOptions & LoginOptions & ProxyOptions> = {
  resolve: remembered(listOf(string)),
  connectTo: remembered(listOf(string)),
  allowAddress: callback,
  ipVersion: oneOf(4, 6),
  dns: remembered(
    group<DnsOptions>({
      resolver: (value, name) => (typeof value === 'function' ? callback : resolverName)(value, name),
      servers: listOf(dnsServer),
      dohUrl: string,
      dohVerify: boolean,
      cacheMs: amount,
    }),
  ),
  happyEyeballsMs: amount,
  unixSocket: socketPath,
  localAddress: string,
  localPort: either(port, remembered(portRange)),
  tcpKeepAliveMs: integer(0, Number.MAX_SAFE_INTEGER),
  tcpNoDelay: boolean,
  freshConnect: boolean,
  forbidReuse: boolean,

  auth: authCheck,
  netrc: either(boolean, group<{ path?: string; optional?: boolean }>({ path: string, optional: boolean })),
  trustRedirects: boolean,

  proxy: satisfying('a string or a function', (value) => typeof value === 'string' || typeof value === 'function'),
  preProxy: string,
  noProxy: string,
  proxyTunnel: boolean,
  proxyAuth: remembered(authCheck),
  proxyHeaders: remembered(headersCheck),
  proxyTls: tlsCheck,
  proxyHttpVersion: oneOf('1.0', '1.1'),
  haproxy: satisfying(
    'true, false or an IP address',
    (value) => typeof value === 'boolean' || (typeof value === 'string' && ipFamily(value) !== 0),
  ),
};

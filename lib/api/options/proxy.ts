import type { ProxyOptions } from '../../../include-types/index.js';
import { ipFamily } from '../../url/ip.js';
import { authCheck } from './auth.js';
import { boolean, type Checks, oneOf, satisfying, string } from '../../checks/checks.js';
import { headersCheck } from './http.js';
import { remembered } from './remembered.js';
import { tlsCheck } from './tls.js';

export const proxyChecks: Checks<ProxyOptions> = {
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

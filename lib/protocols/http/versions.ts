import type { Connection, ConnectionNeeds, HttpOptions, Transfer } from '../../../include-types/index.js';
import { Http1Wire } from './http1/wire.js';
import { recall } from './memory.js';
import type { Wire } from './wire.js';

/** `'best'` is HTTP/2 where TLS offers it, and otherwise 1.1. */
export type WantedVersion = NonNullable<HttpOptions['httpVersion']> | 'best';

const HTTP_1_0: ConnectionNeeds = { forwardable: true, reuseKey: '1.0', alpn: ['http/1.0', 'http/1.1'] };
const NEGOTIATED: ConnectionNeeds = { forwardable: true, alpn: ['http/1.1'] };

const IN_CLEAR: Record<WantedVersion, ConnectionNeeds> = {
  best: { forwardable: true },
  '1.0': { forwardable: true, reuseKey: '1.0' },
  '1.1': { forwardable: true },
  '2': { forwardable: true, reuseKey: 'h2c' },
  '2-prior-knowledge': { forwardable: true, reuseKey: '2' },
};

const OVER_TLS: Record<WantedVersion, ConnectionNeeds> = {
  best: NEGOTIATED,
  '1.0': HTTP_1_0,
  '1.1': { forwardable: true, reuseKey: '1.1', alpn: ['http/1.1'] },
  '2': NEGOTIATED,
  '2-prior-knowledge': NEGOTIATED,
};

export function wantedVersion(transfer: Transfer): WantedVersion {
  const { olderOrigin, olderVersion } = recall(transfer);
  return olderOrigin === transfer.target.origin.key ? olderVersion : (transfer.options.httpVersion ?? 'best');
}

export function needsFor(version: WantedVersion, secure: boolean): ConnectionNeeds {
  return secure ? OVER_TLS[version] : IN_CLEAR[version];
}

/** The wire for a new connection. */
export function startWire(connection: Connection, version: WantedVersion): Wire {
  return new Http1Wire(connection, version === '1.0' ? '1.0' : '1.1');
}

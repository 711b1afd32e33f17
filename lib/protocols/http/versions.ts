import type { Connection, ConnectionNeeds, HttpOptions, Transfer } from '../../../include-types/index.js';
import { trustedField } from '../../wire/http/fields.js';
import { Http1Wire } from './http1/wire.js';
import { clientSettings } from './http2/frame-writer.js';
import { Http2Session } from './http2/session.js';
import { stateOf } from './state.js';
import type { UpgradeOffer } from './request.js';
import type { Wire } from './wire.js';

/** `'best'` is HTTP/2 where TLS offers it, and otherwise 1.1. */
export type WantedVersion = NonNullable<HttpOptions['httpVersion']> | 'best';

const NEGOTIATED: ConnectionNeeds = { forwardable: true, alpn: ['h2', 'http/1.1'], mayMultiplex: true };

export const IN_CLEAR: Record<WantedVersion, ConnectionNeeds> = {
  best: { forwardable: true },
  '1.0': { forwardable: true, reuseKey: '1.0' },
  '1.1': { forwardable: true },
  '2': { forwardable: true, reuseKey: 'h2c' },
  '2-prior-knowledge': { forwardable: true, reuseKey: '2', mayMultiplex: true },
};

export const OVER_TLS: Record<WantedVersion, ConnectionNeeds> = {
  best: NEGOTIATED,
  '1.0': { forwardable: true, reuseKey: '1.0', alpn: ['http/1.0', 'http/1.1'] },
  '1.1': { forwardable: true, reuseKey: '1.1', alpn: ['http/1.1'] },
  '2': NEGOTIATED,
  '2-prior-knowledge': { forwardable: true, reuseKey: '2', alpn: ['h2'], mayMultiplex: true },
};

/**
 * RFC 7540, section 3.2. What these settings allow arrives right behind the 101, before the session exists, so the
 * window is small until the preface widens it.
 */
export const H2C: UpgradeOffer = {
  protocol: 'h2c',
  fields: [trustedField('HTTP2-Settings', clientSettings(64 * 1024).toString('base64url'))],
  connectionTokens: ['HTTP2-Settings'],
};

export function wantedVersion(transfer: Transfer): WantedVersion {
  const { downgradedOrigin, downgradedVersion } = stateOf(transfer);
  return downgradedOrigin === transfer.target.origin.key ? downgradedVersion : (transfer.options.httpVersion ?? 'best');
}

/** The wire for a new connection. */
export function startWire(transfer: Transfer, connection: Connection, version: WantedVersion): Wire {
  const known = version === '2-prior-knowledge' && !connection.forwarding;
  if (known || connection.tls?.alpn === 'h2') return new Http2Session(connection, transfer.platform);
  return new Http1Wire(connection, version === '1.0' ? '1.0' : '1.1');
}

// Node has these settings once for each thread. The I/O thread follows those of the calling thread, so that a transfer
// trusts and offers the same on either platform.
import type { TlsOptions } from '../../../include-types/index.js';
import { defaultAuthorities, usesDefaultAuthorities } from '../node/authorities.js';

export interface NodeSettings {
  authorities?: readonly string[];
  ciphers?: string;
  curves?: string;
  /** Empty for none. */
  keyLog?: string;
  addressOrder?: 'ipv4first' | 'ipv6first' | 'verbatim';
}

export function tlsSettings(options: TlsOptions): NodeSettings {
  const { DEFAULT_CIPHERS: ciphers, DEFAULT_ECDH_CURVE: curves } = process.getBuiltinModule('node:tls');
  const authorities = usesDefaultAuthorities(options) ? defaultAuthorities() : undefined;
  return { authorities, ciphers, curves, keyLog: process.env.SSLKEYLOGFILE ?? '' };
}

export function lookupSettings(): NodeSettings {
  return { addressOrder: process.getBuiltinModule('node:dns').getDefaultResultOrder() };
}

/** What the I/O thread has been told. */
export class SentSettings {
  private readonly sent: Record<string, unknown> = {};

  constructor(private readonly send: (changes: NodeSettings) => void) {}

  update(settings: NodeSettings): void {
    const changes = Object.entries(settings).filter(
      ([name, value]) => value !== undefined && value !== this.sent[name],
    );
    if (changes.length === 0) return;
    Object.assign(this.sent, Object.fromEntries(changes));
    this.send(Object.fromEntries(changes));
  }
}

export function adoptSettings({ authorities, ciphers, curves, keyLog, addressOrder }: NodeSettings): void {
  if (addressOrder) process.getBuiltinModule('node:dns').setDefaultResultOrder(addressOrder);
  if (keyLog !== undefined) process.env.SSLKEYLOGFILE = keyLog;
  if (ciphers !== undefined) process.getBuiltinModule('node:tls').DEFAULT_CIPHERS = ciphers;
  if (curves !== undefined) process.getBuiltinModule('node:tls').DEFAULT_ECDH_CURVE = curves;
  // Setting them means parsing them all, and they are nearly always the same already.
  if (authorities && authorities.join() !== defaultAuthorities()?.join()) {
    const tls: { setDefaultCACertificates?(list: readonly string[]): void } & object =
      process.getBuiltinModule('node:tls');
    tls.setDefaultCACertificates?.(authorities);
  }
}

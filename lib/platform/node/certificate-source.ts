import type { Certificate, Code } from '../../../include-types/index.js';
import { mayBeSecret, unreadableSecret } from '../../errors/secrets.js';
import { asTransferError } from '../../errors/transfer-error.js';
import { systemPath } from '../../files/system-path.js';
import { decodeTextFile } from '../../files/text.js';
import { Tag } from './asn1.js';

const CERTIFICATES = /-----BEGIN [A-Z0-9 ]*CERTIFICATE-----[^-]*-----END [A-Z0-9 ]*CERTIFICATE-----/g;

export function isPath(source: Certificate | undefined): source is string {
  return typeof source === 'string' && !source.includes('-----BEGIN ');
}

/** PEM as text, or anything else as bytes. A file is read at once: this happens once for a set of options. */
export function readCertificate(source: Certificate, what: string, code: Code): string | Buffer {
  try {
    if (typeof source === 'string' && !isPath(source)) return source;
    const bytes = isPath(source)
      ? process.getBuiltinModule('node:fs').readFileSync(systemPath(source))
      : Buffer.from(source);
    const isDer = bytes[0] === Tag.Sequence && !bytes.includes('-----BEGIN ');
    return isDer ? bytes : decodeTextFile(bytes);
  } catch (error) {
    if (isPath(source) && mayBeSecret(source)) throw unreadableSecret(error, code, what);
    throw asTransferError(error, code, `${what} cannot be read`);
  }
}

export function toPem(content: string | Buffer, label: string): string {
  if (typeof content === 'string') return content;
  return `-----BEGIN ${label}-----\n${content.toString('base64').replace(/.{1,64}/g, '$&\n')}-----END ${label}-----\n`;
}

export function certificatesIn(pem: string): string[] {
  return pem.match(CERTIFICATES) ?? [];
}

import type * as Encoding from '@exodus/bytes/encoding.js';
import { loadPackage } from '../../packages/load.js';

const UTF_8 = /^[ \t]*utf-?8[ \t]*$/i;

let standard: typeof Encoding | undefined;

/** Node's own `TextDecoder` differs from browsers in most legacy encodings, and from one release to the next. */
function encodingStandard(): typeof Encoding {
  return (standard ??= loadPackage<typeof Encoding>('@exodus/bytes', 'Text that is not UTF-8'));
}

/** The name of the encoding that a label stands for in the WHATWG Encoding Standard, if any. */
export function encodingFor(label: string): string | undefined {
  return UTF_8.test(label) ? 'utf-8' : (encodingStandard().normalizeEncoding(label) ?? undefined);
}

/** Bytes that are not valid become U+FFFD. */
export function decodeAs(encoding: string, bytes: Buffer): string {
  if (encoding === 'utf-8') return bytes.toString();
  // It stands for the encodings that can hide markup. Browsers show such a document as one U+FFFD.
  if (encoding === 'replacement') return bytes.length > 0 ? '\ufffd' : '';
  return new (encodingStandard().TextDecoder)(encoding, { ignoreBOM: true }).decode(bytes);
}

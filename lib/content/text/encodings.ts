import { decodeEucKr } from './euc-kr.js';

/** Labels of encodings that can hide markup. Browsers show such a document as one U+FFFD. */
const REPLACED = /^(csiso2022kr|hz-gb-2312|iso-2022-(cn|cn-ext|kr)|replacement)$/;

/** What `TextDecoder` does not know. Each is latin1 but for its corrections. */
const UNKNOWN_TO_NODE = ['iso-8859-16', 'x-user-defined'];

/**
 * Where Node's `TextDecoder` departs from the Encoding standard, in one version or another: runs of characters, each
 * under the byte that it starts at. Some versions take windows-1252, the commonest legacy encoding, for latin1.
 */
const CORRECTIONS: Readonly<Record<string, Readonly<Record<number, string>> | undefined>> = {
  'windows-1252': { 0x80: '€\x81‚ƒ„…†‡ˆ‰Š‹Œ\x8dŽ\x8f\x90‘’“”•–—˜™š›œ\x9džŸ' },
  'windows-1253': { 0xaa: '\ufffd' },
  'windows-1255': { 0xca: '\u05ba' },
  'windows-874': { 0xdb: '\ufffd'.repeat(4), 0xfc: '\ufffd'.repeat(4) },
  'koi8-u': { 0xae: 'ў', 0xbe: 'Ў' },
  ibm866: { 0x1a: '\x1a\x1b\x1c', 0x7f: '\x7f' },
  'iso-8859-16': {
    0xa1: 'ĄąŁ€„Š§š©Ș«Ź\xadźŻ°±ČłŽ”¶·žčș»ŒœŸżÀÁÂĂÄĆÆÇÈÉÊËÌÍÎÏĐŃÒÓÔŐÖŚŰÙÚÛÜĘȚßàáâăäćæçèéêëìíîïđńòóôőöśűùúûüęțÿ',
  },
  'x-user-defined': { 0x80: String.fromCharCode(...Array.from({ length: 128 }, (_, at) => 0xf780 + at)) },
};

const tables = new Map<string, Uint16Array>();

/** The name of the encoding that a label stands for in the WHATWG Encoding standard, if any. */
export function encodingFor(text: string): string | undefined {
  const label = text.trim().toLowerCase();
  if (label === 'utf-8' || UNKNOWN_TO_NODE.includes(label)) return label;
  if (REPLACED.test(label)) return 'replacement';
  try {
    return new TextDecoder(label).encoding;
  } catch {
    return undefined;
  }
}

/** Bytes that are not valid become U+FFFD. */
export function decodeAs(encoding: string, bytes: Buffer): string {
  switch (encoding) {
    case 'utf-8':
      return bytes.toString();
    case 'replacement':
      return bytes.length > 0 ? '\ufffd' : '';
    case 'gbk':
      return decodeByNode('gb18030', bytes);
    case 'euc-kr':
      return decodeEucKr(bytes);
    case 'shift_jis':
      // ICU follows IBM in exchanging three control characters.
      return decodeByNode(encoding, bytes).replace(/[\x1a\x1c\x7f]/g, controlRestorer(encoding));
    default:
      return encoding in CORRECTIONS ? decodeByTable(tableFor(encoding), bytes) : decodeByNode(encoding, bytes);
  }
}

function decodeByNode(encoding: string, bytes: Uint8Array): string {
  return new TextDecoder(encoding, { ignoreBOM: true }).decode(bytes);
}

function controlRestorer(encoding: string): (decoded: string) => string {
  const controls = '\x1a\x1c\x7f';
  const asDecoded = decodeByNode(encoding, Buffer.from(controls));
  return (decoded) => controls[asDecoded.indexOf(decoded)];
}

function tableFor(encoding: string): Uint16Array {
  let table = tables.get(encoding);
  if (table) return table;
  const everyByte = Buffer.from(Array.from({ length: 256 }, (_, byte) => byte));
  const unitsOf = (text: string): Uint16Array => Uint16Array.from(text, (character) => character.charCodeAt(0));
  table = unitsOf(
    UNKNOWN_TO_NODE.includes(encoding) ? everyByte.toString('latin1') : decodeByNode(encoding, everyByte),
  );
  for (const [start, run] of Object.entries(CORRECTIONS[encoding]!)) table.set(unitsOf(run), Number(start));
  tables.set(encoding, table);
  return table;
}

function decodeByTable(table: Uint16Array, bytes: Buffer): string {
  const units = Buffer.allocUnsafe(bytes.length * 2);
  for (let at = 0; at < bytes.length; at++) {
    const unit = table[bytes[at]];
    units[2 * at] = unit;
    units[2 * at + 1] = unit >> 8;
  }
  return units.toString('utf16le');
}

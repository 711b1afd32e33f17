import type { SearchEntry } from './messages.js';

/** A space at either end, or a byte that is neither printable ASCII nor white space. */
const UNPRINTABLE = /^[ \t]|[ \t]$|[^\t-\r -~]/;

/** An entry as curl prints it: much like LDIF, but indented, and with an empty line behind each attribute. */
export function formatEntry({ dn, attributes }: SearchEntry): Buffer {
  let text = line('DN:', dn);
  for (const { name, values } of attributes) {
    const isBinary = /;binary$/i.test(name);
    for (const value of values) {
      const bytes = value.toString('latin1');
      const encoded = isBinary || UNPRINTABLE.test(bytes);
      text += encoded ? line(`\t${name}::`, value.toString('base64')) : line(`\t${name}:`, bytes);
    }
    text += values.length === 0 ? line(`\t${name}:`, '') : '\n';
  }
  return Buffer.from(`${text}\n`, 'latin1');
}

function line(label: string, value: string): string {
  return value === '' ? `${label}\n` : `${label} ${value}\n`;
}

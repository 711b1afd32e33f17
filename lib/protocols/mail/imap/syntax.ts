/** A string in quotes. */
export function quoted(text: string): string {
  return `"${text.replace(/["\\]/g, '\\$&')}"`;
}

/** A string as an atom where it can be one, and otherwise in quotes (RFC 3501, section 9). */
export function astring(text: string): string {
  return /^[^(){ %*"\\\]\0-\x1f\x7f-\xff]+$/.test(text) ? text : quoted(text);
}

/**
 * A mailbox name, given as UTF-8 bytes, in modified UTF-7 (RFC 3501, 5.1.3).
 * One that is all ASCII stays as it is, so that a name copied from a listing works.
 */
export function mailboxName(bytes: string): string {
  if (!/[\x80-\xff]/.test(bytes)) return bytes;
  return Buffer.from(bytes, 'latin1')
    .toString()
    .replace(/&|[^ -~]+/g, (run) => {
      const encoded = run === '&' ? '' : Buffer.from(run, 'utf16le').swap16().toString('base64');
      return `&${encoded.replaceAll('/', ',').replaceAll('=', '')}-`;
    });
}

/** The size of the literal that a line announces at its end, if it does. */
export function literalSize(line: string): number | undefined {
  const digits = /\{(\d{1,15})\}\r?\n$/.exec(line.slice(-20))?.[1];
  return digits === undefined ? undefined : Number(digits);
}

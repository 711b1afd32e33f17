interface Sliceable {
  latin1Slice(start: number, end: number): string;
}

/** As `toString('latin1')`, without the argument handling that costs as much as a short copy. */
export function latin1(bytes: Buffer, start: number, end: number): string {
  return (bytes as Buffer & Sliceable).latin1Slice(start, end);
}

/** Whether the bytes at `start` spell `text`, which is in lower case, in any case. */
export function matchesAt(bytes: Buffer, start: number, text: string): boolean {
  for (let at = 0; at < text.length; at++) {
    const byte = bytes[start + at];
    if ((byte >= 0x41 && byte <= 0x5a ? byte + 0x20 : byte) !== text.charCodeAt(at)) return false;
  }
  return true;
}

/** The start of what a peer sent, fit to show in a message. */
export function excerpt(text: string): string {
  const shown = JSON.stringify(text.slice(0, 60).replace(/\r?\n$/, ''));
  return shown.replace(/[\x7f-\xff]/g, (byte) => `\\x${byte.charCodeAt(0).toString(16)}`);
}

const DOTTED = /^(?:(?:25[0-5]|2[0-4]\d|1\d\d|[1-9]?\d)(?:\.(?!$)|$)){4}$/;
const NUMERIC_HOST = /^(?:(?:0x[0-9a-f]+|0[0-7]*|[1-9]\d*)(?:\.|$)){1,4}$/i;
const MAX_IPV6_LENGTH = 45;

/** Which kind of address the text is, or 0 if it is none. It takes no brackets and no zone. */
export function ipFamily(text: string): 0 | 4 | 6 {
  if (text.includes(':')) return parseIpv6(text) ? 6 : 0;
  return DOTTED.test(text) ? 4 : 0;
}

/** As `ipFamily`, for an address that may carry a zone. */
export function familyOf(ip: string): 0 | 4 | 6 {
  return ipFamily(ip.split('%')[0]);
}

/** The 4 or 16 bytes of an address. */
export function parseIp(text: string): Uint8Array | undefined {
  return text.includes(':') ? parseIpv6(text) : parseIpv4(text);
}

function parseIpv4(text: string): Uint8Array | undefined {
  return DOTTED.test(text) ? Uint8Array.from(text.split('.'), Number) : undefined;
}

function parseIpv6(text: string): Uint8Array | undefined {
  const halves = text.length > MAX_IPV6_LENGTH ? [] : text.split('::');
  if (halves.length !== 1 && halves.length !== 2) return undefined;
  const head = groupBytes(halves[0], { endsAddress: halves.length === 1 });
  const tail = groupBytes(halves[1] ?? '', { endsAddress: true });
  if (!head || !tail) return undefined;
  const given = head.length + tail.length;
  if (halves.length === 1 ? given !== 16 : given > 14) return undefined;
  const bytes = new Uint8Array(16);
  bytes.set(head);
  bytes.set(tail, 16 - tail.length);
  return bytes;
}

/** Only the end of an address may be written as IPv4, as in `::ffff:10.0.0.1`. */
function groupBytes(text: string, { endsAddress }: { endsAddress: boolean }): number[] | undefined {
  const groups = text === '' ? [] : text.split(':');
  const dotted = endsAddress ? parseIpv4(groups.at(-1) ?? '') : undefined;
  if (dotted) groups.pop();
  if (!groups.every((group) => /^[0-9a-f]{1,4}$/i.test(group))) return undefined;
  const words = groups.map((group) => parseInt(group, 16));
  return [...words.flatMap((word) => [word >> 8, word & 0xff]), ...(dotted ?? [])];
}

/** The usual text for 4 or 16 bytes; for IPv6, that of RFC 5952. */
export function formatIp(bytes: Uint8Array): string {
  if (bytes.length === 4) return bytes.join('.');
  const groups = Array.from({ length: 8 }, (_, at) => ((bytes[2 * at] << 8) | bytes[2 * at + 1]).toString(16));
  const full = `:${groups.join(':')}:`;
  if (full.startsWith(':0:0:0:0:0:ffff:')) return `::ffff:${formatIp(bytes.subarray(12))}`;
  const longestZeros = (full.match(/:(?:0:){2,}/g) ?? []).sort((a, b) => b.length - a.length)[0];
  return (longestZeros ? full.replace(longestZeros, '::') : full).replace(/^:(?!:)|(?<!:):$/g, '');
}

/** The dotted form of a host that `inet_aton` takes for an address, such as `0x7f.1`. A final dot is dropped. */
export function numericHost(host: string): string | undefined {
  if (!NUMERIC_HOST.test(host)) return undefined;
  const bytes = host
    .replace(/\.$/, '')
    .split('.')
    .map((part) => (/^0\d/.test(part) ? parseInt(part, 8) : Number(part)));
  const last = bytes.pop()!;
  if (bytes.some((byte) => byte > 0xff) || last >= 256 ** (4 - bytes.length)) return undefined;
  while (bytes.length < 4) bytes.push((last >>> (8 * (3 - bytes.length))) & 0xff);
  return bytes.join('.');
}

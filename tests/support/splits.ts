/** The ways to deliver `input`: whole, cut in two at each place, and byte by byte. Each is a list of buffers. */
export function* everySplit(input) {
  const bytes = Buffer.from(input, 'latin1');
  yield [bytes];
  for (let at = 1; at < bytes.length; at++) yield [bytes.subarray(0, at), bytes.subarray(at)];
  yield Array.from(bytes, (byte) => Buffer.of(byte));
}

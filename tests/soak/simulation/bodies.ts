// Every body is a stretch of one text, named by its first and last line. So a server needs no store, and bytes that
// reach the wrong transfer never match.
import { Random } from './random.js';

const LINES = 50_000;
const STARTS = ['', '', '', '.', '..', '0', 'HTTP/1.1 200 OK', '226 ', '+OK', ')'];

const random = new Random(1);
const lines = Array.from(
  { length: LINES },
  () => `${random.pick(STARTS)}${random.bytes(random.below(40)).toString('hex')}\r\n`,
);
const text = Buffer.from(lines.join(''), 'latin1');
const offsets = [0];
for (const line of lines) offsets.push(offsets.at(-1) + line.length);

/** The name of a body of `count` lines, of some 45 bytes each. `id` keeps names apart. */
export function bodyName(id, count, random) {
  const first = random.below(LINES - count);
  return `${id}-${first}-${first + count}`;
}

/** The name of the same lines over and over, to at least `size` bytes. */
export function repeated(name, size) {
  return `${name}-${Math.ceil(size / bodyOf(name).length)}`;
}

export function bodyOf(name) {
  const [, first, end, times] = name.split('-');
  const stretch = text.subarray(offsets[first], offsets[end]);
  return times ? Buffer.alloc(stretch.length * times, stretch) : stretch;
}

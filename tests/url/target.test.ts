import { isIP } from 'node:net';
import fc from 'fast-check';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { formatIp, ipFamily, parseIp } from '../../lib/url/ip.js';
import { TargetParser } from '../../lib/url/target.js';
import { assertLinear, fuzz } from '../support/fuzz.js';

const newParser = () => new TargetParser((scheme) => ({ http: 80, https: 443 })[scheme]);
const SAMPLES = [
  'http://a.test/one/two?x=1',
  'https://me:pw@A.test:8443/a/../b#c',
  'http://[fe80::1%25eth0]:81/%2e/x',
  'imap://me;AUTH=*@0x7f.1/',
  'file:///etc/motd',
  'a.test:81/x//y',
];

test('the origin holds what connecting and the Host header need', () => {
  const originOf = (text) => Object.values(newParser().parse(text, {}).origin);
  assert.equal(originOf('http://A.test:80/'), ['http', 'a.test', undefined, 80, 'A.test', 'http://a.test:80']);
  assert.equal(originOf('https://[::1%25lo]:81'), ['https', '::1', 'lo', 81, '[::1]:81', 'https://[::1%lo]:81']);
  assert.equal(originOf('é.test'), ['http', 'xn--9ca.test', undefined, 80, 'xn--9ca.test', 'http://xn--9ca.test:80']);
  assert.equal(originOf('odd://a.test'), ['odd', 'a.test', undefined, 0, 'a.test', 'odd://a.test:0']);
});

test('text outside ASCII is sent as escaped UTF-8', () => {
  const { path, query } = newParser().parse('http://a.test/é?ü', {});
  assert.equal([path, query], ['/%C3%A9', '%C3%BC']);
});

test('in a Location, raw bytes and spaces are escaped, and escapes stay as they are', () => {
  const parser = newParser();
  const base = parser.parse('http://me:pw@a.test/dir/page?old#top', {});
  for (const [location, href] of [
    ['/caf\xc3\xa9', 'http://me:pw@a.test/caf%C3%A9'],
    ['caf\xe9', 'http://me:pw@a.test/dir/caf%E9'],
    ['/a%26b?p=%zz', 'http://me:pw@a.test/a%26b?p=%zz'],
    ['//b.test/a b?c d', 'http://b.test/a%20b?c+d'],
    ['http://\xc3\xa9.test', 'http://é.test/'],
  ]) {
    assert.is(parser.resolve(location, base, {}).href, href);
  }
  assert.throws(() => parser.resolve('http://a b/', base, {}), /host name/);
  assert.throws(() => parser.resolve('mailto:me@b.test', base, {}), /malformed/);
});

test('a damaged URL gives the same from the cache as without it, and its href parses to itself', () => {
  const warm = newParser();
  const outcome = (parser, text) => {
    try {
      return parser.parse(text, {});
    } catch (error) {
      return error.message;
    }
  };
  fuzz(
    SAMPLES,
    (bytes) => {
      const text = bytes.toString();
      assert.equal(outcome(warm, text), outcome(newParser(), text));
      const target = warm.parse(text, {});
      assert.equal(newParser().parse(target.href, {}), target);
      assert.match(target.path + (target.query ?? ''), /^\/[!-~]*$/);
    },
    { runs: 6000 },
  );
  const base = warm.parse(SAMPLES[1], {});
  fuzz([...SAMPLES, '../x?y', '//b.test'], (bytes) => warm.resolve(bytes.toString('latin1'), base, {}));
});

test('the work grows in line with the length', async () => {
  const parser = newParser();
  for (const piece of ['/a', '/..', '/%2e', '?', 'é']) {
    await assertLinear(
      (size) => `http://a.test/${piece.repeat(size)}#`,
      (text) => parser.parse(text, {}),
      { size: 500 },
    );
  }
  await assertLinear(
    (size) => `http://${'1'.repeat(size)}x/`,
    (text) => parser.parse(text, {}),
  );
});

test('addresses are recognised as Node does, and written as a browser does', () => {
  fuzz(['1.22.255.0', '::', '1:2:3:4:5:6:7:8', 'a::ffff:1.2.3.4', '1::'], (bytes) => {
    const text = bytes.toString('latin1');
    if (!text.includes('%')) assert.is(ipFamily(text), isIP(text));
  });
  const words = fc.array(fc.constantFrom(0, 0, 1, 0xabc), { minLength: 8, maxLength: 8 });
  const agrees = fc.property(words, (groups) => {
    const text = groups.map((word) => word.toString(16)).join(':');
    assert.is(`[${formatIp(parseIp(text))}]`, new URL(`http://[${text}]`).host);
  });
  fc.assert(agrees, { seed: 1, numRuns: 500 });
  assert.is(formatIp(parseIp('::FFFF:102:304')), '::ffff:1.2.3.4');
});

test.run();

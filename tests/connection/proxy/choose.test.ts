import fc from 'fast-check';
import { Code } from 'hawser';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { chooseProxies } from '../../../lib/connection/proxy/choose.js';
import { isExempt } from '../../../lib/connection/proxy/no-proxy.js';
import { TargetParser } from '../../../lib/url/target.js';
import { assertLinear, fuzz } from '../../support/fuzz.js';

const parser = new TargetParser(() => 80);
const hops = (options, variables = {}, url = 'http://site.test/') =>
  chooseProxies(parser.parse(url, {}), options, (name) => variables[name]);
const route = (...given) => hops(...given).map(({ scheme, host, port }) => `${scheme} ${host} ${port}`);

test('a proxy without a scheme is HTTP, and without a port on 1080, or 443 for HTTPS', () => {
  assert.equal(route({ proxy: 'p' }), ['http p 1080']);
  assert.equal(route({ proxy: 'p:80' }), ['http p 80']);
  assert.equal(route({ proxy: 'HTTPS://P/ignored' }), ['https p 443']);
  assert.equal(route({ proxy: 'socks5h://[::1]:9' }), ['socks5h ::1 9']);
  assert.is(hops({ proxy: 'socks5h://localhost/run/a%20b' })[0].unixSocket, '/run/a b');
});

test("each scheme has its variable, lower case first, and HTTP_PROXY is not anyone's", () => {
  const hostFor = (scheme, variables) => hops({}, variables, `${scheme}://site.test/`)[0]?.host;
  assert.is(hostFor('http', { HTTP_PROXY: 'a', https_proxy: 'b' }), undefined);
  assert.is(hostFor('https', { HTTPS_PROXY: 'a', https_proxy: 'b', all_proxy: 'c' }), 'b');
  assert.is(hostFor('ftp', { FTP_PROXY: 'a', all_proxy: 'c' }), 'a');
  assert.is(hostFor('http', { http_proxy: '', ALL_PROXY: 'c' }), 'c');
  assert.is(hostFor('ws', { http_proxy: 'a', all_proxy: 'c' }), 'a');
  assert.is(hostFor('wss', { HTTPS_PROXY: 'a', http_proxy: 'b' }), 'a');
});

test('the options win over the variables', () => {
  const variables = { http_proxy: 'a', no_proxy: 'site.test' };
  assert.equal(route({ proxy: '' }, { http_proxy: 'a' }), []);
  assert.equal(route({ proxy: 'b' }, variables), []);
  assert.equal(route({ proxy: 'b', noProxy: '' }, variables), ['http b 1080']);
  assert.equal(route({ unixSocket: '/run/x' }, { http_proxy: 'a' }), []);
});

test('a function picks the proxy for each URL, or leaves it to the variables', () => {
  const proxy = (url) => ({ 'http://a/': 'one', 'http://b/': '' })[url];
  const hosts = ['a', 'b', 'c'].map((name) => hops({ proxy }, { http_proxy: 'usual' }, `http://${name}/`)[0]?.host);
  assert.equal(hosts, ['one', undefined, 'usual']);
  const wrongAnswer = (error) => error.code === Code.BadFunctionArgument;
  assert.throws(() => hops({ proxy: async () => 'late' }), wrongAnswer);
});

test('a pre-proxy comes first, and proxyAuth is for the last hop unless its URL has a login', () => {
  const proxyAuth = { user: 'u', password: 'p' };
  assert.equal(route({ preProxy: 's', proxy: 'h' }), ['socks4 s 1080', 'http h 1080']);
  const logins = (options) => hops({ ...options, proxyAuth }).map((hop) => hop.credentials);
  assert.equal(logins({ preProxy: 's', proxy: 'h' }), [undefined, proxyAuth]);
  assert.equal(logins({ proxy: 'j%C3%B6:a%40b@h' }), [{ user: 'jö', password: 'a@b' }]);
  assert.is(hops({ proxy: 'h' })[0].credentials, undefined);
});

test('a proxy that cannot be used is an error that shows no password', () => {
  const settings = [
    [{ proxy: 'gopher://me:secret@p' }, Code.CouldNotConnect],
    [{ proxy: 'http://me:secret@p:port' }, Code.CouldNotResolveProxy],
    [{ proxy: 'socks5://' }, Code.CouldNotResolveProxy],
    [{ preProxy: 'http://me:secret@p' }, Code.CouldNotConnect],
  ];
  for (const [options, code] of settings) {
    const fits = (error) => error.code === code && error.fromProxy && !error.message.includes('secret');
    assert.throws(() => hops(options), fits);
  }
});

test('a name in no_proxy covers itself and the names below it', () => {
  for (const list of ['example.com', '.example.com', 'other, EXAMPLE.com.', 'other example.com', '*']) {
    for (const host of ['example.com', 'a.b.example.com', 'example.com.']) assert.ok(isExempt(host, list), list);
  }
  for (const list of ['ample.com', 'a.example.com', '*.com', '*,other', ',', '.']) {
    assert.not(isExempt('example.com', list), list);
  }
  assert.ok(isExempt('cafe', 'cafe'));
});

test('an address or a range in no_proxy covers addresses alone', () => {
  assert.ok(isExempt('::1', '0:0::1'));
  assert.ok(isExempt('::1', '[::1]'));
  assert.ok(isExempt('fd00:1::5', 'fc00::/7'));
  for (const list of ['0.0.1', '10.0.0.1/33', '10.0.0.1/x', '::/0']) assert.not(isExempt('10.0.0.1', list), list);

  const dotted = (number) => [24, 16, 8, 0].map((shift) => (number >>> shift) & 255).join('.');
  const property = fc.property(fc.nat(2 ** 32 - 1), fc.nat(31), fc.nat(32), (network, flipped, bits) => {
    return isExempt(dotted(network ^ (1 << (31 - flipped))), `${dotted(network)}/${bits}`) === flipped >= bits;
  });
  fc.assert(property, { seed: 1 });
});

test('no setting fails in any other way, or takes more than linear work', async () => {
  fuzz(['socks5h://a%40:b@[::1]:1080/x', 'proxy.test:3128'], (bytes) => hops({ proxy: bytes.toString() }));
  fuzz(['a.test, .b.test 10.0.0.0/8,[::1]/64'], (bytes) => isExempt('10.0.0.1', bytes.toString()));
  let fresh = 0;
  for (const unit of ['1:', ' ', 'a,']) {
    await assertLinear(
      (size) => unit.repeat(size),
      (list) => isExempt('a.test', `${list}x${fresh++}`),
    );
  }
});

test.run();

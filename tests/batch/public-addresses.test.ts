// The guard is tried as a function and on the simulator, so no packet goes to any of these addresses.
import { batch, Code, publicAddressesOnly } from 'hawser';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { failure } from '../support/failure.js';
import { simClient } from '../support/sim-client.js';
import { serveHttp } from '../support/sim-http.js';

const words = (text) => text.trim().split(/\s+/);
const guarded = { allowAddress: publicAddressesOnly, followRedirects: true };

test('the first and the last address of each special range are refused', () => {
  const special = words(`
    0.0.0.0 0.255.255.255 10.0.0.0 10.255.255.255 100.64.0.0 100.127.255.255 127.0.0.0 127.255.255.255
    169.254.0.0 169.254.255.255 172.16.0.0 172.31.255.255 192.0.0.0 192.0.0.255 192.0.2.0 192.0.2.255
    192.88.99.0 192.88.99.255 192.168.0.0 192.168.255.255 198.18.0.0 198.19.255.255 198.51.100.0 198.51.100.255
    203.0.113.0 203.0.113.255 224.0.0.0 255.255.255.255
    :: ::1 0:0:0:0:0:0:0:1 1fff:ffff::1 4000:: fc00:: FDFF::1 fe80::1 fec0::1 ff02::1 100::1
    2001:: 2001:1ff:ffff:: 2001:db8:: 2001:db8:ffff:: 3fff:: 3fff:fff::`);
  assert.equal(special.filter(publicAddressesOnly), []);
});

test('an IPv4 address inside an IPv6 one is refused, whatever it is', () => {
  const wrapped = words('::ffff:127.0.0.1 ::ffff:7f00:1 ::ffff:11.0.0.1 ::10.0.0.1 64:ff9b::a00:1 2002:a00:1::');
  assert.equal(wrapped.filter(publicAddressesOnly), []);
});

test('the neighbours of the special ranges are allowed', () => {
  const neighbours = words(`
    1.0.0.0 9.255.255.255 11.0.0.0 100.63.255.255 100.128.0.0 126.255.255.255 128.0.0.0 169.253.255.255 169.255.0.0
    172.15.255.255 172.32.0.0 192.0.1.0 192.0.3.0 192.167.255.255 192.169.0.0 198.17.255.255 198.20.0.0
    223.255.255.255 2000:: 2001:200:: 2001:db7:: 2001:db9:: 2003:: 2A00::1 3fff:1000::`);
  assert.equal(neighbours.filter(publicAddressesOnly), neighbours);
});

test('what is no plain address is refused', () => {
  const others = ['', '/run/app.sock', '\0abstract', 'a.test', '011.0.0.1', '11.1', '11.0.0.1 ', '2a00::1%eth0', null];
  assert.equal(others.filter(publicAddressesOnly), []);
});

function world() {
  const { sim, get } = simClient();
  sim.host('public.test', { ips: ['11.0.0.1'] });
  serveHttp(sim, 'http://public.test', ({ path }) =>
    path === '/' ? { body: 'public' } : { status: 302, headers: { Location: decodeURIComponent(path.slice(1)) } },
  );
  const inner = ['http://inner.test', 'http://127.0.0.1'].map((origin) => serveHttp(sim, origin));
  return { sim, get, inner, reached: () => inner.flatMap((server) => server.requests).length };
}

test('no spelling of an inner address is reached, directly or by a redirect', async () => {
  const { get, reached } = world();
  for (const host of words('inner.test localhost 127.0.0.1 127.1 0x7f000001 2130706433 [::ffff:127.0.0.1] [::1]')) {
    for (const url of [`http://${host}/`, `http://public.test/${encodeURIComponent(`http://${host}/`)}`]) {
      await failure(get(url, guarded), Code.CouldNotConnect, /allowAddress refused/);
    }
  }
  assert.is(reached(), 0);
  assert.is(String((await get('http://public.test/', guarded)).content), 'public');
});

test('a connection that an unguarded transfer left in the pool is not used', async () => {
  const { get, reached } = world();
  await get('http://inner.test/');
  await failure(get('http://inner.test/', guarded), Code.CouldNotConnect, /allowAddress refused/);
  assert.is(reached(), 1);
});

test('of a name with both kinds of address, only the public one is used', async () => {
  const { sim, get, inner, reached } = world();
  sim.host('both.test', { ips: [inner[0].ip, '11.0.0.1'] });
  assert.is((await get('http://both.test/', guarded)).info.remoteAddress, '11.0.0.1');
  assert.is(reached(), 0);
});

test('in a batch a refusal is not retried, and an undefined option does not lift the guard', async () => {
  const { sim, reached } = world();
  const items = [{ url: 'http://inner.test/', allowAddress: undefined }];
  const seen = [];
  for await (const { error, attempts } of batch(items, { retries: 3, defaults: guarded, multi: { platform: sim } })) {
    seen.push([error?.code, attempts]);
  }
  assert.equal([seen, reached()], [[[Code.CouldNotConnect, 1]], 0]);
});

test.run();

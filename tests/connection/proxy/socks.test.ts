import { Code } from 'hawser';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { failure } from '../../support/failure.js';
import { fuzzAsync } from '../../support/fuzz.js';
import { httpScript } from '../../support/sim-http.js';
import { behindProxy, playOrigin } from './proxies.js';

const GRANTED_4 = '\0\x5a\0\0\0\0\0\0';
const GRANTED_5 = '\x05\0\0\x01\0\0\0\0\0\0';

/** A proxy that answers each message with the next of `answers`. */
function socks(scheme, answers, { then = playOrigin, ...simulation } = {}) {
  const heard = [];
  function* script(peer) {
    for (const answer of answers) {
      heard.push((yield* peer.read())?.toString('latin1'));
      peer.send(answer);
    }
    if (then) yield* then(peer);
  }
  const rig = behindProxy(script, { scheme, ...simulation });
  rig.sim.host('site.test', { ips: ['fd00::9', '10.1.2.3'] });
  return { ...rig, heard };
}

async function messagesFor(scheme, answers, url, options) {
  const { get, heard } = socks(scheme, answers, { splitReads: 1 });
  const { content, info } = await get(url, options);
  assert.equal([String(content), info.usedProxy], ['through', true]);
  return heard;
}

test('SOCKS4 is given an address, and SOCKS4a a name', async () => {
  const options = { proxyAuth: { user: 'me' } };
  assert.equal(await messagesFor('socks4', [GRANTED_4], 'http://site.test/', options), [
    '\x04\x01\0P\n\x01\x02\x03me\0',
  ]);
  assert.equal(await messagesFor('socks4a', [GRANTED_4], 'http://far.test/'), ['\x04\x01\0P\0\0\0\x01\0far.test\0']);
});

test('SOCKS5 is given an address, and SOCKS5h whatever the URL has', async () => {
  const requestFor = async (scheme, url) => (await messagesFor(scheme, ['\x05\0', GRANTED_5], url))[1];
  assert.is(await requestFor('socks5', 'http://site.test/'), '\x05\x01\0\x01\n\x01\x02\x03\0P');
  assert.is(await requestFor('socks5h', 'http://far.test:258/'), '\x05\x01\0\x03\x08far.test\x01\x02');
  assert.is(await requestFor('socks5h', 'http://[::2]/'), `\x05\x01\0\x04${'\0'.repeat(15)}\x02\0P`);
});

test('SOCKS5 logs in with a password', async () => {
  const options = { proxyAuth: { user: 'jö', password: 'pw' } };
  const heard = await messagesFor('socks5h', ['\x05\x02', '\x01\0', GRANTED_5], 'http://far.test/', options);
  assert.equal(heard.slice(0, 2), ['\x05\x02\0\x02', '\x01\x03j\xc3\xb6\x02pw']);
});

test('the address in the reply is skipped, whatever its type', async () => {
  for (const address of [`\x04${'x'.repeat(16)}`, '\x03\x04name', '\x03\0']) {
    await messagesFor('socks5h', ['\x05\0', `\x05\0\0${address}\0\0`], 'http://far.test/');
  }
});

test("each failure is the proxy's, and says why", async () => {
  const login = { proxyAuth: { user: 'me', password: 'pw' } };
  const failures = [
    ['socks4a', ['\0\x5b\0\0\0\0\0\0'], /rejected/],
    ['socks4a', ['HTTP/1.1 400 Bad'], /does not speak SOCKS4/],
    ['socks5h', ['HTTP/1.1 400 Bad'], /does not speak SOCKS5/],
    ['socks5h', ['\x05\xff'], /wants a login/],
    ['socks5h', ['\x05\x02', '\x01\x01'], /refused the user name/, login],
    ['socks5h', ['\x05\0', '\x05\x05'], /far\.test port 80: connection refused/],
    ['socks5h', ['\x05\0', '\x05\0\0\x09\0\0\0'], /address type 9/],
    ['socks5h', ['\x05\0', '\x05\0\0\x01\0'], /closed/],
    ['socks5h', ['\x05\x02'], /255 bytes/, { proxyAuth: { user: 'é'.repeat(128) } }],
    ['socks4a', [], /NUL/, { proxyAuth: { user: 'me\0other.test' } }],
  ];
  for (const [scheme, answers, message, options] of failures) {
    const { get } = socks(scheme, answers, { then: null });
    assert.ok((await failure(get('http://far.test/', options), Code.Proxy, message)).fromProxy);
  }
  await failure(socks('socks4', []).get('http://[::2]/'), Code.Proxy, /IPv6/);
});

test("a name that is looked up here and not found is not the proxy's failure", async () => {
  const error = await failure(socks('socks5', []).get('http://far.test/'), Code.CouldNotResolveHost);
  assert.not(error.fromProxy);
});

test('allowAddress is asked about the address that the proxy would be given', async () => {
  const { get, proxy } = socks('socks5', ['\x05\0', GRANTED_5]);
  await failure(
    get('http://site.test/', { allowAddress: (ip) => ip === proxy.ip }),
    Code.CouldNotConnect,
    /10\.1\.2\.3/,
  );
  const allowAddress = (ip) => ip === proxy.ip || Promise.resolve(false);
  await failure(get('http://site.test/', { allowAddress }), Code.CouldNotConnect, /allowAddress refused/);
});

test('allowAddress is asked again before a connection through the proxy is reused', async () => {
  for (const [scheme, answers] of Object.entries({ socks4: [GRANTED_4], socks5: ['\x05\0', GRANTED_5] })) {
    const { get, proxy } = socks(scheme, answers, { then: httpScript({}) });
    await get('http://site.test/');
    await failure(
      get('http://site.test/', { allowAddress: (ip) => ip === proxy.ip }),
      Code.CouldNotConnect,
      /10\.1\.2\.3/,
    );
    assert.ok((await get('http://site.test/', { allowAddress: () => true })).info.connectionReused);
  }
});

test('a silent proxy runs into connectTimeoutMs', async () => {
  const { get } = socks('socks5h', [], { then: (peer) => peer.sleep(Infinity) });
  await failure(get('http://far.test/', { connectTimeoutMs: 100_000 }), Code.OperationTimedOut, /connectTimeoutMs/);
});

test('a damaged handshake ends in a response or a TransferError', async () => {
  const proxyAuth = { user: 'me' };
  for (const [scheme, sample] of Object.entries({ socks4a: GRANTED_4, socks5h: `\x05\x02\x01\0${GRANTED_5}` })) {
    await fuzzAsync([sample], (bytes) => socks(scheme, [bytes], { then: null }).get('http://far.test/', { proxyAuth }));
  }
});

test.run();

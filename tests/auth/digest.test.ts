import { createHash } from 'node:crypto';
import { Code } from 'hawser';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { parseChallenges } from '../../lib/auth/http/challenges.js';
import { failure } from '../support/failure.js';
import { assertLinear, fuzz, fuzzAsync } from '../support/fuzz.js';
import { simClient } from '../support/sim-client.js';
import { serveHttp } from '../support/sim-http.js';

const auth = { user: 'Mufasa', password: 'Circle of Life', methods: ['digest'] };
const refusal = (...challenges) => ({ status: 401, headers: { 'WWW-Authenticate': challenges }, body: 'no' });
const fieldsOf = (value) =>
  Object.fromEntries([...value.matchAll(/(\w+)=(?:"([^"]*)"|([^,]*))/g)].map(([, name, a, b]) => [name, a ?? b]));

/** Whether a request proves the password, worked out as a server does. */
function proves({ method, path, body }, value, hashName = 'md5') {
  if (!value?.startsWith('Digest ')) return false;
  const { username, userhash, realm, nonce, cnonce, nc, qop, uri, response, algorithm } = fieldsOf(value);
  const digest = (...parts) => createHash(hashName).update(parts.join(':')).digest('hex');
  const secret = digest(auth.user, realm, auth.password);
  const key = algorithm?.endsWith('-sess') ? digest(secret, nonce, cnonce) : secret;
  const subject = digest(method, uri, ...(qop === 'auth-int' ? [digest(body)] : []));
  const named = username === (userhash ? digest(auth.user, realm) : auth.user);
  return named && path.endsWith(uri) && response === digest(key, nonce, ...(qop ? [nc, cnonce, qop] : []), subject);
}

function guarded(answer) {
  const { sim, get } = simClient();
  return { sim, get, ...serveHttp(sim, 'http://a.test', answer) };
}

const demanding = (challenge, hashName) =>
  guarded((request) =>
    proves(request, request.headers.authorization, hashName) ? { body: request.body } : refusal(challenge),
  );

test('the answers are those of RFC 7616 section 3.9.1', async () => {
  for (const [algorithm, response] of [
    ['MD5', '8ca523f5e9506fed4657c9700eebdbec'],
    ['SHA-256', '753927fa0e85d155564e2e272a28d1802ca10daf4496794697cf8db5856cb6c1'],
  ]) {
    const nonce = '7ypf/xlj9XXwfDPEoM4URrv/xwf94BcCAzFZH4GiTo0v';
    const { sim, get, requests } = guarded(
      refusal(
        `Digest realm="http-auth@example.org", qop="auth, auth-int", algorithm=${algorithm}, nonce="${nonce}", opaque="o"`,
      ),
    );
    sim.random = () => Buffer.from('f2/wE4q74E6zIJEtWaHKaf5wv/H5QzzpXusqGemxURZJ', 'base64');
    await get('http://a.test/dir/index.html', { auth });
    const sent = fieldsOf(requests[1].headers.authorization);
    assert.equal([sent.response, sent.opaque], [response, 'o']);
  }
});

test('every algorithm and mode logs in, and the body goes once', async () => {
  for (const [name, hashName] of [
    ['MD5', 'md5'],
    ['SHA-256', 'sha256'],
    ['SHA-512-256', 'sha512-256'],
  ]) {
    for (const mode of ['', ', qop=auth', '-sess, qop="auth"', ', qop="auth-int", userhash=true']) {
      const { get, requests } = demanding(`Digest realm="r", nonce="n", algorithm=${name}${mode}`, hashName);
      assert.is((await get('http://a.test/x?y', { auth, body: 'data' })).status, 200);
      assert.equal(
        requests.map(({ body }) => String(body)),
        ['', 'data'],
      );
    }
  }
});

test('the proof covers the target and the bytes that are sent', async () => {
  const { get } = demanding('Digest realm="r", nonce="n", qop=auth-int');
  for (const options of [{ requestTarget: '/other?a' }, { upload: true, body: 'data', resumeFrom: 2 }]) {
    assert.is((await get('http://a.test/x', { auth, ...options })).status, 200);
  }
});

test('a stream needs no rewinding, but cannot be hashed for auth-int', async () => {
  const send = (qop) =>
    demanding(`Digest realm="r", nonce="n", qop=${qop}`).get('http://a.test/', { auth, body: ['a', 'b'].values() });
  assert.is(String((await send('auth')).content), 'ab');
  await failure(send('auth-int'), Code.AuthError, /auth-int/);
});

test('a wrong password gets the 401 after one try', async () => {
  const { get, requests } = demanding('Digest realm="r", nonce="n"');
  const { status, content } = await get('http://a.test/', { auth: { ...auth, password: 'wrong' } });
  assert.equal([status, String(content), requests.length], [401, 'no', 2]);
});

test('a stale nonce is replaced, but not for ever', async () => {
  const { get, requests } = guarded(() => refusal(`Digest realm="r", nonce="${requests.length}", stale=TRUE`));
  assert.is((await get('http://a.test/', { auth })).status, 401);
  assert.equal(
    requests
      .slice(1)
      .map(({ headers }) => fieldsOf(headers.authorization).nonce)
      .join(''),
    '12345678',
  );
});

test('a server that wants no login gets the body after all', async () => {
  const { get, requests } = guarded({});
  await get('http://a.test/', { auth, body: 'data' });
  assert.equal(
    requests.map(({ body }) => String(body)),
    ['', 'data'],
  );
});

test('the nonce is used again within the origin, and at no other', async () => {
  const { sim, get, requests } = guarded((request) => {
    if (!proves(request, request.headers.authorization)) return refusal('Digest realm="r", nonce="n", qop=auth');
    return { status: 302, headers: { Location: request.path === '/' ? '/next' : 'http://b.test/' } };
  });
  const other = serveHttp(sim, 'http://b.test');
  await get('http://a.test/', { auth, followRedirects: true, trustRedirects: true });
  assert.equal(
    requests.slice(1).map(({ headers }) => fieldsOf(headers.authorization).nc),
    ['00000001', '00000002'],
  );
  assert.is(other.requests[0].headers.authorization, undefined);
});

test('of several methods, the best that is offered and allowed is used', async () => {
  const offer = ['Odd realm="Digest nonce=1, Bearer", Basic realm="r", Digest nonce="n", algorithm=odd', 'NTLM'];
  for (const [options, challenges, scheme] of [
    [{ methods: 'any' }, [...offer, 'digest nonce=n'], 'Digest'],
    [{ methods: 'any', bearer: 't' }, ['Digest nonce=n, Bearer'], 'Bearer'],
    [{ methods: 'any' }, offer, 'NTLM'],
    [{ methods: ['basic', 'digest'] }, offer, 'Basic'],
    [{ methods: ['digest'] }, offer, undefined],
  ]) {
    const { get, requests } = guarded(refusal(...challenges));
    await get('http://a.test/', { auth: { ...auth, ...options } });
    assert.equal(
      requests.map(({ headers }) => headers.authorization?.split(' ')[0]),
      scheme ? [undefined, scheme] : [undefined],
    );
  }
});

test('the proxy and the server each get their own login', async () => {
  const { get, requests } = guarded((request) => {
    if (proves(request, request.headers['proxy-authorization'])) return { body: request.headers.authorization };
    return { status: 407, headers: { 'Proxy-Authenticate': 'Digest realm="proxy", nonce="n"' } };
  });
  const { content } = await get('http://b.test/x', {
    proxy: 'http://a.test:80',
    proxyAuth: auth,
    auth: { bearer: 'token' },
  });
  assert.equal([String(content), requests.length], ['Bearer token', 2]);
});

test('quotes and line breaks in a user name stay inside it', async () => {
  const { get, requests } = guarded(refusal('Digest realm="a \\"b\\", c", nonce=n'));
  await get('http://a.test/', { auth: { ...auth, user: 'a"\\\r\n' } });
  assert.match(requests[1].headers.authorization, 'username="a\\"\\\\%0D%0A", realm="a \\"b\\", c"');
});

test('damaged challenges end in a response or a TransferError, in linear time', async () => {
  const samples = ['Digest realm="a \\"b\\"", nonce = n, qop="auth,auth-int", algorithm=MD5-sess, Basic, NTLM YQ=='];
  fuzz(samples, (bytes) => parseChallenges([bytes.toString('latin1')]));
  let challenge;
  const { get } = guarded(() => refusal(challenge));
  await fuzzAsync(samples, (bytes) => {
    challenge = bytes.toString('latin1').replace(/[\r\n]/g, '');
    return get('http://a.test/', { auth: { ...auth, methods: 'any' } });
  });
  for (const piece of ['a', ' ', '"', '\\', '=', ',', 'a ', 'a="']) {
    await assertLinear((size) => [`Digest a${piece.repeat(size)}!`], parseChallenges, { size: 500 });
  }
});

test.run();

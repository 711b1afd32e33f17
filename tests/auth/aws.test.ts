import { Code, Mime } from 'hawser';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { failure } from '../support/failure.js';
import { simClient } from '../support/sim-client.js';
import { serveHttp } from '../support/sim-http.js';

// The keys and signatures are the examples that AWS publishes: its Signature V4 test suite, and the S3 API reference.
const SUITE = {
  user: 'AKIDEXAMPLE',
  password: 'wJalrXUtnFEMI/K7MDENG+bPxRfiCYEXAMPLEKEY',
  awsSigV4: 'aws:amz:us-east-1:service',
};
const S3 = {
  user: 'AKIAIOSFODNN7EXAMPLE',
  password: 'wJalrXUtnFEMI/K7MDENG/bPxRfiCYEXAMPLEKEY',
  awsSigV4: 'aws:amz:us-east-1:s3',
};
const UNRESERVED = '-._~0123456789ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz';

async function headersSent(url, options, time = '2015-08-30T12:36:00Z') {
  const { sim, get } = simClient({ startDate: new Date(time) });
  const { requests } = serveHttp(sim, new URL(url).origin);
  await get(url, options);
  return requests[0].headers;
}

const signatureOf = ({ authorization }) => authorization.split('Signature=')[1];

test('requests are signed as in the test suite of AWS', async () => {
  const plain = '5fa00fa31553b73ebf1942676e86291e8372ff2a2260956d9b8aae1d763fbf31';
  const sent = await headersSent('https://example.amazonaws.com/', { auth: SUITE });
  assert.is(sent['x-amz-date'], '20150830T123600Z');
  assert.is(
    sent.authorization,
    `AWS4-HMAC-SHA256 Credential=AKIDEXAMPLE/20150830/us-east-1/service/aws4_request, SignedHeaders=host;x-amz-date, Signature=${plain}`,
  );
  for (const [path, options, signature] of [
    ['//', {}, plain],
    ['/example1/example2/../..', {}, plain],
    ['//example//', {}, '9a624bd73a37c9a373b5312afbebe7a714a789de108f0bdfe846570885f57e84'],
    [`/${UNRESERVED}`, {}, '07ef7494c76fa4850883e2b006601f940f8a34d404d0cfa977f52a65bbf5f24f'],
    [`/?${UNRESERVED}=${UNRESERVED}`, {}, '9c3e54bfcdf0b19771a7f523ee5669cdf59bc7cc0884027167c21bb143a40197'],
    ['/?ሴ=bar', {}, '2cdec8eed098649ff3a119c94853b13c643bcf08f8b0a1d91e12c9027818dd04'],
    ['/?Param1=value2&Param1=Value1', {}, 'eedbc4e291e521cf13422ffca22be7d2eb8146eecf653089df300a15b2382bd1'],
    ['/?Param2=value2&Param1=value1', {}, 'b97d918cfa904a5beff61c982a1b6f458b799221646efd99d3219ec94cdf2500'],
    ['/', { method: 'POST' }, '5da7c1a2acd57cee7505fc6676e4e544621c30862966e37dddb68e92efbe5d6b'],
    [
      '/',
      { body: 'Param1=value1', headers: { 'Content-Type': 'application/x-www-form-urlencoded' } },
      'ff11897932ad3f4e8b18135d722051e5ac45fc38421b1da7b9d196a0fe09473a',
    ],
    [
      '/',
      { headers: { 'My-Header1': ['value2', 'value2', 'value1'] } },
      'c9d5ea9f3f72853aea855b47ea873832890dbdd183b4468f858259531a5138ea',
    ],
    [
      '/',
      { headers: { 'My-Header1': ' value1', 'My-Header2': '"a   b   c"' } },
      'acc3ed3afb60bb290fc8d2dd0098b9911fcaa05412b367055dee359757a9c736',
    ],
  ]) {
    assert.is(
      signatureOf(await headersSent(`https://example.amazonaws.com${path}`, { auth: SUITE, ...options })),
      signature,
    );
  }
});

test('requests are signed as in the examples for S3', async () => {
  const put = {
    upload: true,
    body: 'Welcome to Amazon S3.',
    headers: {
      Date: 'Fri, 24 May 2013 00:00:00 GMT',
      'x-amz-date': '20130524T000000Z',
      'x-amz-storage-class': 'REDUCED_REDUNDANCY',
    },
  };
  for (const [path, options, signature] of [
    [
      '/test.txt',
      { headers: { Range: 'bytes=0-9' } },
      'f0e8bdb87c964420e857bd35b5d6ed310bd44f0170aba48dd91039c6036bdb41',
    ],
    ['/test$file.text', put, '98ad721746da40c64f1a55b78f14c238d841ea1380cd77a1b5971af0ece108bd'],
    ['/?lifecycle', {}, 'fea454ca298b7da1c68078a5d1bdbfbbe0d65c699e0f91ac7a200a0136783543'],
    ['/?max-keys=2&prefix=J', {}, '34b48302e7b5fa45bde8084f4b7868a86f0a534bc59db6670ed5711ef69dc6f7'],
  ]) {
    const sent = await headersSent(
      `https://examplebucket.s3.amazonaws.com${path}`,
      { auth: S3, ...options },
      '2013-05-24',
    );
    assert.is(signatureOf(sent), signature);
  }
});

test('the service and the region come from the host name where the option lacks them', async () => {
  const auth = { ...SUITE, awsSigV4: 'goog' };
  const sent = await headersSent('https://queue.north.a.test/', { auth });
  assert.match(
    sent.authorization,
    /^GOOG4-HMAC-SHA256 .*\/north\/queue\/goog4_request, SignedHeaders=host;x-goog-date,/,
  );
  await failure(headersSent('https://localhost/', { auth }), Code.UrlMalformed, /no service/);
});

test('bytes are signed alike in whatever form they come', async () => {
  const sign = async (body) => signatureOf(await headersSent('https://a.test/', { auth: SUITE, body }));
  const { buffer } = new TextEncoder().encode('-ab-');
  const expected = await sign('ab');
  for (const body of [new Uint8Array(buffer, 1, 2), new DataView(buffer, 1, 2), buffer.slice(1, 3)]) {
    assert.is(await sign(body), expected);
  }
});

test('a streamed body goes unsigned to S3, and elsewhere needs its hash', async () => {
  const send = (auth, headers) => headersSent('https://a.test/', { auth, headers, body: ['data'].values() });
  assert.is((await send(S3))['x-amz-content-sha256'], 'UNSIGNED-PAYLOAD');
  await failure(send(SUITE), Code.BadFunctionArgument, /x-amz-content-sha256/);
  assert.match((await send(SUITE, { 'X-Amz-Content-Sha256': 'abc' })).authorization, 'host;x-amz-content-sha256;');
});

test('a redirect to another origin is not signed', async () => {
  const { sim, get } = simClient();
  serveHttp(sim, 'https://a.test', { status: 307, headers: { Location: 'https://b.test/' } });
  const { requests } = serveHttp(sim, 'https://b.test');
  await get('https://a.test/', { auth: SUITE, followRedirects: true });
  assert.is(requests[0].headers.authorization, undefined);
});

test('the signature is that of the headers as they arrive', async () => {
  const hash = { 'x-amz-content-sha256': 'UNSIGNED-PAYLOAD' };
  const body = new Mime([{ name: 'a', body: 'b' }]);
  for (const [status, options, names] of [
    [307, { headers: { Connection: 'x', TE: 'gzip', 'Keep-Alive': '1', Host: 'a.test', A: 'b' } }, 'a;host'],
    [307, { body, headers: { 'Content-Type': 'multipart/mixed' } }, 'content-type;host'],
    [303, { body: 'abc', headers: { 'Content-Length': 3, Expect: '100-continue' } }, 'host'],
  ]) {
    const { sim, get } = simClient({ startDate: new Date('2015-08-30T12:36:00Z') });
    serveHttp(sim, 'https://a.test', { status, headers: { Location: 'https://b.test/' } });
    const { requests } = serveHttp(sim, 'https://b.test');
    const headers = { ...hash, ...options.headers };
    await get('https://a.test/', { ...options, headers, auth: S3, followRedirects: true, trustRedirects: true });
    const [{ method, headers: arrived }] = requests;
    const signed = Object.fromEntries(names.split(';').map((name) => [name, arrived[name]]));
    const plain = await headersSent('https://b.test/', { auth: S3, method, headers: { ...hash, ...signed } });
    assert.is(arrived.authorization, plain.authorization);
  }
});

test('a header that the user has removed is not signed, and the date cannot be done without', async () => {
  const send = (headers) => headersSent('https://a.test/', { auth: S3, headers });
  assert.match((await send({ 'X-Amz-Content-Sha256': null })).authorization, 'SignedHeaders=host;x-amz-date,');
  await failure(send({ 'X-Amz-Date': null }), Code.BadFunctionArgument, /X-Amz-Date or Date/);
});

test('the signature covers the target and the bytes that are sent', async () => {
  const sign = async (path, options) => signatureOf(await headersSent(`https://a.test${path}`, options));
  for (const auth of [S3, SUITE]) {
    for (const requestTarget of ['/b?z=日&a=?', 'https://a.test/b?z=%E6%97%A5&a=?']) {
      assert.is(await sign('/a?c', { auth, requestTarget }), await sign('/b?z=日&a=?', { auth }));
    }
    const put = { auth, upload: true };
    assert.is(await sign('/', { ...put, body: 'ébc', resumeFrom: 2 }), await sign('/', { ...put, body: 'bc' }));
  }
});

test.run();

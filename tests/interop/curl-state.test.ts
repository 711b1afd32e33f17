import { execFile } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { createServer } from 'node:https';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { Share, transfer } from 'hawser';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { certificates, issue } from '../support/certificates.js';
import { scratchFolder } from '../support/scratch.js';
import { listen } from '../support/servers.js';

const folder = scratchFolder();
const { authority } = certificates();
let server, other, url, options, curl;

test.before(async () => {
  const { key, cert } = issue({ issuer: authority, names: 'DNS:www.example.com' });
  const answer = (request, response) => {
    if (request.url === '/set') {
      response.setHeader('Set-Cookie', [
        'session=a b',
        'wide=1; Domain=example.com; Max-Age=600; HttpOnly',
        'safe=; Secure; Path=/echo',
      ]);
      response.setHeader('Strict-Transport-Security', 'max-age=600; includeSubDomains');
      response.setHeader('Alt-Svc', `h2=":${other.port}"; ma=600`);
    }
    response.end(JSON.stringify({ ...request.headers, port: request.socket.localPort }));
  };
  [server, other] = await Promise.all([1, 2].map(() => listen(createServer({ key, cert }, answer))));
  url = `https://www.example.com:${server.port}`;
  const resolve = [server, other].map(({ port }) => `www.example.com:${port}:127.0.0.1`);
  options = { resolve, tls: { ca: authority.cert }, proxy: '' };
  const usual = [
    '-qsS',
    '--noproxy',
    '*',
    '--cacert',
    authority.certPath,
    ...resolve.flatMap((entry) => ['--resolve', entry]),
  ];
  curl = async (...args) => JSON.parse((await promisify(execFile)('curl', [...usual, ...args])).stdout);
});

test.after(() => Promise.all([server.close(), other.close()]));

const hawser = async (target, more) => JSON.parse((await transfer(target, { ...options, ...more })).content);

const KINDS = [
  {
    kind: 'cookies',
    read: '-b',
    write: '-c',
    scheme: 'https',
    holds: ({ cookie }) => assert.is(cookie, 'safe=; session=a b; wide=1'),
  },
  { kind: 'hsts', read: '--hsts', write: '--hsts', scheme: 'http', holds: ({ port }) => assert.is(port, server.port) },
  {
    kind: 'altSvc',
    read: '--alt-svc',
    write: '--alt-svc',
    scheme: 'https',
    holds: ({ port }) => assert.is(port, other.port),
  },
];

for (const { kind, read, write, scheme, holds } of KINDS) {
  const echo = () => `${url.replace('https', scheme)}/echo`;

  test(`a ${kind} file that curl wrote works here`, async () => {
    const [share, path] = [new Share({ [kind]: true }), join(folder, `curl-${kind}`)];
    await curl(write, path, `${url}/set`);
    assert.match(readFileSync(path, 'utf8'), 'libcurl');
    await share.load(kind, path);
    holds(await hawser(echo(), { share }));
  });

  test(`a ${kind} file that was written here works in curl`, async () => {
    const [share, path] = [new Share({ [kind]: true }), join(folder, `hawser-${kind}`)];
    await hawser(`${url}/set`, { share });
    await share.save(kind, path);
    holds(await curl(read, path, echo()));
  });
}

test('AWS signatures are the same as those of curl', async () => {
  for (const [awsSigV4, path, body] of [
    ['aws:amz:eu-west-1:sqs', '/queue/1?Action=Send&Version=2', 'a=1&b=2'],
    ['osc:osc:north:api', '/', '{}'],
    ['aws:amz', '/from/the/host', undefined],
  ]) {
    const custom = 'X-Custom: a   b';
    const theirs = await curl(
      '--aws-sigv4',
      awsSigV4,
      '-u',
      'key:secret',
      '-H',
      custom,
      ...(body ? ['-d', body] : []),
      url + path,
    );
    const date = Object.entries(theirs).find(([name]) => /^x-.*-date$/.test(name));
    const ours = await hawser(url + path, {
      auth: { user: 'key', password: 'secret', awsSigV4 },
      headers: [custom, date],
      body,
    });
    assert.match(theirs.authorization, /Signature=\w{64}$/);
    assert.is(ours.authorization, theirs.authorization);
  }
});

test.run();

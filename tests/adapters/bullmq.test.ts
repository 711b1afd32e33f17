// The job format. The worker needs Redis, and is tested in tests/interop.
import { readFileSync } from 'node:fs';
import { asText, Url } from 'hawser';
import { createWorker, transferJob } from 'hawser/bullmq';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { openJob } from '../../lib/adapters/bullmq/format.js';
import { tcpServer } from '../support/servers.js';

// Such jobs lie in users' queues. This file never changes: a new format gets a new one.
const FORMAT_1 = JSON.parse(readFileSync('tests/adapters/fixtures/jobs-1.json', 'utf8'));

const url = 'http://site.test/a';
const limits = { followRedirects: true, timeoutMs: 5000, maxBodyBytes: 1000 };
const requests = [
  { url },
  { url: 'http://site.test/b', method: 'PUT', headers: { 'X-Key': '1' }, body: Buffer.of(0, 255), ...limits },
  { url, method: 'HEAD' },
];
const asJson = (value) => JSON.parse(JSON.stringify(value));

test('jobs in format 1 open', () => {
  const opened = FORMAT_1.map(({ data }) => openJob(data));
  assert.equal(asJson(opened), asJson([requests[0], requests[1], { ...requests[2], noBody: true }]));
});

test('jobs are written in format 1, with the same ids', () => {
  assert.equal(asJson(requests.map((request, meta) => transferJob({ ...request, meta }))), FORMAT_1);
});

test('equal GETs share an id, and nothing else does', () => {
  const idOf = (request) => transferJob(request).opts.jobId;
  const same = [url, `${url}#part`, new URL(url), new Url(url), { url, method: 'GET', meta: 1 }];
  assert.is(new Set(same.map(idOf)).size, 1);
  assert.is(idOf({ url, headers: { A: '1', b: '2' } }), idOf({ url, headers: { B: '2', a: '1' } }));
  assert.is(
    new Set([url, `${url}?`, { url, method: 'HEAD' }, { url, headers: { Range: 'bytes=1-' } }].map(idOf)).size,
    4,
  );
  assert.equal(
    [
      { url, body: '' },
      { url, method: 'DELETE' },
    ].map(idOf),
    [undefined, undefined],
  );
  assert.is(transferJob(url, { jobId: undefined }).opts.jobId, undefined);
});

test('what JSON would lose is refused by name', () => {
  const lossy = { headers: new Headers({ a: '1' }), body: new Blob([]), maxBodyBytes: Infinity, onData() {} };
  for (const [name, value] of Object.entries(lossy))
    assert.throws(() => transferJob({ url, [name]: value }), new RegExp(`"${name}"`));
  for (const request of [null, {}, 7]) assert.throws(() => transferJob(request), /"url"/);
});

test('data that is no job says why', () => {
  for (const data of [null, url, [], { url }]) assert.throws(() => openJob(data), /transferJob/);
  assert.throws(() => openJob({ version: 2, url }), /format 2/);
  assert.throws(() => openJob({ version: 1, url, body: 'plain text' }), /Base64/);
});

test('misuse of createWorker throws before it connects', async () => {
  const { port } = await tcpServer(() => {});
  const worker = { connection: { host: '127.0.0.1', port } };
  assert.throws(() => createWorker('q', {}), /"worker"/);
  assert.throws(() => createWorker('q', Object.create({ inherited: 1 })), /"worker" must be given/);
  assert.throws(() => createWorker('q', { worker, perHost: 0 }), /"perHost"/);
  assert.throws(() => createWorker('q', { worker, defaults: { content: asText() } }), /"onResponse"/);
  assert.throws(() => createWorker('q', { worker: { ...worker, maxStartedAttempts: 2 } }), /"maxStartedAttempts"/);
});

test.run();

// An option has the value that it had at the call, whatever becomes of the objects that it was given in.
import { readFileSync } from 'node:fs';
import { inspect, types } from 'node:util';
import { batch, Easy, Mime } from 'hawser';
import { createFetch } from 'hawser/fetch';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { checkOptions } from '../../lib/api/options/index.js';
import { simClient } from '../support/sim-client.js';
import { serveHttp } from '../support/sim-http.js';

/** Objects with a life of their own, which are meant to be shared. */
const LIVE = ['signal', 'share', 'content', 'logger'];

const stream = () => (function* () {})();
const formData = () => {
  const form = new FormData();
  form.append('a', 'b');
  return form;
};
const bodies = () => [
  { path: 'a' },
  { stream: stream(), size: 1 },
  { open: stream, size: 1 },
  ['a'],
  new URLSearchParams('a=b'),
  formData(),
];

/** Every option is offered each of these. One that takes an object of another shape needs a sample here. */
const samples = () => [
  ...[[], ['a'], ['a: b'], [['a', 'b']], [['a', ['b']]], [1, 2], [Buffer.from('a')]],
  ...[{}, { a: 'b' }, { a: ['b'] }, { bytesPerSecond: 1, durationMs: 1 }, { columns: 1, rows: 1 }, { onOpen() {} }],
  ...[new Date(0), new URL('http://a.test/'), new Map([['a', 'b']]), Buffer.from('a'), Uint8Array.of(1)],
  ...bodies(),
  new Mime([{ body: new Mime(bodies().map((body) => ({ body, headers: ['A: b'] }))) }], { type: 'multipart/mixed' }),
];

/** `[name, type]` for each option in the reference, which is made from the types, and for the fields of inline types. */
function declaredOptions() {
  const [page] = readFileSync('docs/options.md', 'utf8').split('## Options of a Multi');
  return [...page.matchAll(/^\| `([\w.]+)` +\| `([^`]+)`/gm)].flatMap(([, name, type]) => [
    [name, type],
    ...[...type.matchAll(/(\w+)\?: ([^;]+);/g)].map(([, field, inner]) => [`${name}.${field}`, inner]),
  ]);
}

/** Changes all that can be changed in `value`, however deep. */
function spoil(value) {
  if (typeof value !== 'object' || value === null || types.isGeneratorObject(value)) return;
  if (types.isDate(value)) return value.setTime(1e12);
  if (ArrayBuffer.isView(value)) return value.fill(0x7a);
  if (value instanceof URL) return (value.pathname = '/spoilt');
  if (value.set) return value.set('a', 'spoilt');
  for (const key of Object.keys(value)) {
    spoil(value[key]);
    value[key] = 'spoilt';
  }
  if (Array.isArray(value)) value.push('spoilt');
  else value.spoilt = true;
}

const holdsBytes = (value) => [value].flat().some(ArrayBuffer.isView);
const show = (value) => inspect(value, { depth: Infinity });

test('no option that takes an object sees a later change to it', () => {
  const options = declaredOptions().filter(([name, type]) => /[A-Z[{]/.test(type) && !LIVE.includes(name));
  assert.ok(options.length > 50);
  let offers = samples();
  for (const [name, type] of options) {
    let understood = /=>|Callback|Function/.test(type);
    for (let at = 0; at < offers.length; at++) {
      // The bytes of a body may be large, and an iterable may be endless. The manual says that they are not copied.
      if (name === 'body' && (holdsBytes(offers[at]) || types.isMap(offers[at]))) continue;
      const given = name.split('.').reduceRight((inner, key) => ({ [key]: inner }), offers[at]);
      let kept;
      try {
        kept = checkOptions(given);
      } catch (error) {
        understood ||= error.message.includes('must be one of');
        continue;
      }
      understood = true;
      const before = show(kept);
      spoil(given);
      assert.is(show(kept), before, `"${name}" is kept by reference`);
      offers = samples();
    }
    assert.ok(understood, `"${name}" takes none of the samples: add one of the type ${type}`);
  }
});

function site() {
  const { sim, multi } = simClient();
  const { requests } = serveHttp(sim, 'http://a.test');
  for (const name of ['one', 'two']) sim.files.set(`/${name}`, `file ${name}`);
  const sent = (pick) => requests.toSorted((a, b) => a.path.localeCompare(b.path)).map(pick);
  return { sim, multi, sent };
}

const textOf = ({ body }) =>
  String(body)
    .match(/file \w+/g)
    .join();

test('one options object serves a loop, for a file, a Mime and a Date', async () => {
  const { multi, sent } = site();
  const [file, inner, modifiedSince] = [{ path: '' }, new Mime(), new Date(0)];
  const form = new Mime([{ body: inner }]);
  const transfers = ['one', 'two'].flatMap((name, at) => {
    file.path = `/${name}`;
    inner.add({ body: file });
    modifiedSince.setUTCFullYear(2001 + at);
    const easy = new Easy({ url: `http://a.test/form/${name}`, body: form, timeCondition: { modifiedSince } });
    return [multi.transfer(`http://a.test/file/${name}`, { body: file, timeCondition: { modifiedSince } }), easy];
  });
  for (const easy of transfers.filter((each) => each instanceof Easy)) multi.add(easy);
  await multi.shutdown();
  assert.equal(sent(textOf), ['file one', 'file two', 'file one', 'file one,file two']);
  assert.equal(
    sent(({ headers }) => new Date(headers['if-modified-since']).getUTCFullYear()),
    [2001, 2002, 2001, 2002],
  );
});

test("a batch's defaults and items are taken as they are when it is given them", async () => {
  const { sim, sent } = site();
  const defaults = { headers: { 'X-Round': 'first' } };
  const run = batch([], { defaults, multi: { platform: sim } });
  const item = { url: new URL('http://a.test/'), body: { path: '' } };
  for (const name of ['one', 'two']) {
    item.url.pathname = item.body.path = `/${name}`;
    run.push(item);
  }
  defaults.headers['X-Round'] = 'second';
  for await (const { error } of run) assert.not(error);
  assert.equal(
    sent((request) => `${request.path} ${textOf(request)} ${request.headers['x-round']}`),
    ['/one file one first', '/two file two first'],
  );
});

test('a fetch keeps the options that it was made with', async () => {
  const { multi, sent } = site();
  const auth = { bearer: 'first' };
  const fetch = createFetch({ multi, auth });
  auth.bearer = 'second';
  await (await fetch('http://a.test/')).text();
  assert.equal(
    sent(({ headers }) => headers.authorization),
    ['Bearer first'],
  );
});

test.run();

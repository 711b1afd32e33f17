import { asBytes, asJson, asText, Code, discard } from 'hawser';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { Defaults } from '../../include-types/index.js';
import { failure } from '../support/failure.js';
import { cutAnswer, simulatedSite } from '../support/sim-exchange.js';

const typed = (type, body, status = 200) => ({ status, headers: { 'Content-Type': type }, body });
const get = (answer, content, options = {}) =>
  simulatedSite(answer, { splitReads: true }).send({ content, ...options });
const contentOf = async (...request) => (await get(...request)).content;

test('with no handler, any status gives its bytes', async () => {
  assert.equal(await contentOf({ status: 500, body: 'oops' }), Buffer.from('oops'));
});

test('a handler refuses all but 2xx, and the error has the status, the headers and the body', async () => {
  for (const handler of [asBytes(), asText(), asJson(), discard()]) {
    const { response } = await failure(
      get(typed('text/plain', 'gone', 404), handler),
      Code.HttpReturnedError,
      /404.*2xx/,
    );
    assert.equal(
      [response.status, response.headers.get('content-type'), `${response.content}`],
      [404, 'text/plain', 'gone'],
    );
  }
});

test('only the start of a refused body is fetched', async () => {
  const { response } = await failure(get({ status: 500, body: Buffer.alloc(5e6) }, asBytes()), Code.HttpReturnedError);
  assert.is(response.content.length, 64 * 1024);
  assert.ok(response.info.bytesDownloaded < 1e6);
});

test('statuses are numbers or classes, and an empty list accepts all', async () => {
  const content = asText({ statuses: [404, '5xx'] });
  for (const status of [404, 503]) assert.is(await contentOf({ status, body: 'ok' }, content), 'ok');
  for (const status of [200, 403]) await failure(get({ status }, content), Code.HttpReturnedError);
  assert.is(await contentOf({ status: 418, body: 'tea' }, asText({ statuses: [] })), 'tea');
});

test('content types are whole, families or suffixes, in any case and with any parameters', async () => {
  const content = asText({ contentTypes: ['text/HTML', 'image/*', '+xml'] });
  for (const type of ['Text/Html ; charset=x', 'image/png', 'application/atom+xml']) {
    assert.is(await contentOf(typed(type, 'ok'), content), 'ok');
  }
  for (const type of ['text/html5', 'imagery/png', 'text/xml'])
    await failure(get(typed(type, ''), content), Code.WriteError, type);
  await failure(get({ body: 'ok' }, content), Code.WriteError, /no Content-Type/);
});

test('asJson parses JSON types only, and hands back the bytes when it cannot', async () => {
  assert.equal(await contentOf(typed('application/problem+json', '{"a":"é"}'), asJson()), { a: 'é' });
  await failure(get(typed('text/html', '{}'), asJson()), Code.WriteError, /text\/html/);
  const error = await failure(get(typed('application/json', '{"a":'), asJson()), Code.WriteError, /not valid JSON/);
  assert.equal(error.response.content, Buffer.from('{"a":'));
  assert.instance(error.cause, SyntaxError);
  await failure(get(typed('application/json', ''), asJson()), Code.WriteError, /not valid JSON/);
});

test('asJson reads a byte order mark, and heeds a charset only for what is not UTF-8', async () => {
  for (const body of [
    Buffer.from('\ufeff"é"'),
    Buffer.from('\ufeff"é"', 'utf16le'),
    '"é"',
    Buffer.from('"é"', 'latin1'),
  ]) {
    assert.is(await contentOf(typed('application/json; charset=iso-8859-1', body), asJson()), 'é');
  }
});

test('asJson gives undefined where there is no body by definition', async () => {
  assert.is(await contentOf('HTTP/1.1 204 No Content\r\n\r\n', asJson()), undefined);
  const head = 'HTTP/1.1 200 OK\r\nContent-Type: application/json\r\nContent-Length: 9\r\n\r\n';
  assert.is(await contentOf(head, asJson(), { noBody: true }), undefined);
});

test('discard receives the body and keeps nothing', async () => {
  const { content, info } = await get({ body: 'hello' }, discard());
  assert.equal([content, info.bytesDownloaded], [undefined, 5]);
});

test('a cut body is an error that has the bytes so far', async () => {
  assert.is(`${(await failure(get(cutAnswer('half', 8), asText()), Code.PartialFile)).response.content}`, 'half');
});

test('a body in memory has a limit even when the transfer sets none', () => {
  const sink = asBytes().accept({}, { maxBodyBytes: undefined });
  const tooLarge = Buffer.allocUnsafe(Defaults.maxBodyBytesInMemory + 1);
  assert.throws(
    () => sink.write(tooLarge),
    (error) => error.code === Code.FileSizeExceeded,
  );
});

test('one handler serves many transfers at once, and another can be built on it', async () => {
  const text = asText();
  const shouted = {
    ...text,
    accept(response, context) {
      const sink = text.accept(response, context);
      return { write: (chunk) => sink.write(chunk), finish: async () => (await sink.finish()).toUpperCase() };
    },
  };
  const { send } = simulatedSite(({ path }) => ({ body: path.repeat(3) }), { splitReads: 1 });
  const responses = await Promise.all(['/a', '/b'].map((path) => send({ content: shouted }, path)));
  assert.equal(
    responses.map(({ content }) => content),
    ['/A/A/A', '/B/B/B'],
  );
});

test('a wrong option of a handler is a TypeError', () => {
  assert.throws(() => asText({ status: [200] }), /nearest is "statuses"/);
  assert.throws(() => asJson({ statuses: ['200'] }), /"statuses\[0\]" must be a status/);
  assert.throws(() => asBytes({ contentTypes: ['html'] }), /"contentTypes\[0\]" must be a media type/);
  assert.throws(() => discard('2xx'), /must be an object/);
  assert.equal(asText({ end: undefined }).statuses, ['2xx']);
});

test('a hole in a list is skipped, but a list of holes alone does not accept everything', async () => {
  const [statuses, contentTypes] = [[200], ['text/*']].map((list) => list.concat(new Array(1)));
  const handler = asText({ statuses, contentTypes });
  assert.is(await contentOf(typed('text/plain', 'hi'), handler), 'hi');
  await failure(get(typed('text/plain', 'gone', 404), handler), Code.HttpReturnedError, /accepts \(200\)/);
  assert.throws(() => asText({ statuses: new Array(2) }), /"statuses\[0\]" must be a status/);
  assert.throws(() => asText({ statuses: [200, undefined] }), /"statuses\[1\]" must be a status/);
});

test.run();

import { subscribe, unsubscribe } from 'node:diagnostics_channel';
import { pathToFileURL } from 'node:url';
import { SpanKind, SpanStatusCode, trace } from '@opentelemetry/api';
import { InMemorySpanExporter, NodeTracerProvider, SimpleSpanProcessor } from '@opentelemetry/sdk-trace-node';
import { batch, Code, Easy, Multi, transfer } from 'hawser';
import { fetch } from 'hawser/fetch';
import { transferSync } from 'hawser/thread';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { failure } from '../support/failure.js';
import { freePort, httpServer } from '../support/servers.js';

const requests = [];
const { url, port } = await httpServer((request, response) => {
  requests.push(request);
  const status = Number(request.url.slice(1)) || 200;
  if (request.url !== '/silent') request.resume().on('end', () => response.writeHead(status, { Location: '/' }).end());
});
const FILE = pathToFileURL('LICENSE').href;

/** Runs `work` while `listeners` hear the channels that they are named for. */
async function listening(listeners, work) {
  const pairs = Object.entries(listeners).map(([name, listener]) => [`hawser:transfer:${name}`, listener]);
  for (const pair of pairs) subscribe(...pair);
  try {
    return await work();
  } finally {
    for (const pair of pairs) unsubscribe(...pair);
  }
}

/** What was published during `work`, as a line for each transfer. */
async function published(work) {
  const lines = new Map();
  const add = (transfer, text) => lines.set(transfer, `${lines.get(transfer)}, ${text}`);
  const listeners = {
    start: ({ transfer }) => lines.set(transfer, `${transfer.method} ${transfer.url.replace(url, '')}`),
    response: ({ transfer, response }) => add(transfer, `response ${response.status}`),
    end: ({ transfer, response, error }) => add(transfer, error ? `error ${error.code}` : `end ${response.status}`),
  };
  await listening(listeners, work);
  return [...lines.values()];
}

test('a transfer has a start, its final response and an end', async () => {
  const lines = await published(async () => {
    await transfer(`http://me:secret@127.0.0.1:${port}/302#part`, { followRedirects: true });
    await transfer(`127.0.0.1:${port}/?q`);
    await transfer(FILE);
    await failure(transfer(`${url}/404`, { failOnError: true }), Code.HttpReturnedError);
    await failure(transfer('http://me:secret@[/'), Code.UrlMalformed);
  });
  assert.equal(lines, [
    'GET /302, response 200, end 200',
    'GET /?q, response 200, end 200',
    `undefined ${FILE}, response 0, end 0`,
    `GET /404, error ${Code.HttpReturnedError}`,
    `GET http://me:******@[/, error ${Code.UrlMalformed}`,
  ]);
});

test('the method is the one that is sent', async () => {
  const kinds = [{}, { noBody: true }, { body: '' }, { body: 'x', upload: true }, { body: 'x', method: 'PATCH' }];
  for (const options of kinds) {
    assert.equal(await published(() => transfer(url, options)), [`${requests.at(-1).method} /, response 200, end 200`]);
  }
});

test('a transfer that is stopped has one end, whether it was queued or running', async () => {
  const stops = [(multi, easy) => multi.remove(easy), (multi) => multi.close(), (_, easy) => easy.close()];
  for (const stop of stops) {
    for (const running of [false, true]) {
      const lines = await published(async () => {
        const [multi, easy] = [new Multi(), new Easy({ url: `${url}/silent` })];
        multi.add(easy);
        if (running) await multi.transfer(FILE);
        stop(multi, easy);
        await multi.shutdown();
      });
      assert.is(lines[0], `GET /silent, error ${Code.AbortedByCallback}`);
    }
  }
});

test('a subscriber may close the Multi, and no callback follows', async () => {
  for (const name of ['start', 'response']) {
    const multi = new Multi();
    const content = { accept: () => assert.unreachable() };
    const run = () =>
      listening({ [name]: () => multi.close() }, () =>
        failure(multi.transfer(url, { content }), Code.AbortedByCallback),
      );
    const lines = await published(run);
    assert.match(lines.join('\n'), new RegExp(`^GET /, (response 200, )?error ${Code.AbortedByCallback}$`));
  }
});

test('what a subscriber throws goes to Node, and the transfer succeeds', async () => {
  const thrown = [];
  const throwing = (_, name) => {
    throw name;
  };
  process.setUncaughtExceptionCaptureCallback((name) => thrown.push(name));
  const { status } = await listening({ start: throwing, response: throwing, end: throwing }, () => transfer(url));
  await transfer(url);
  process.setUncaughtExceptionCaptureCallback(null);
  assert.equal([status, thrown.length], [200, 3]);
});

test('setHeader changes one transfer of an Easy, and only at its start', async () => {
  const easy = new Easy({ url, headers: { 'X-Trace': 'own', 'X-Other': 'kept' } });
  const sent = () => ['x-trace', 'x-other'].map((name) => requests.at(-1).headers[name]);
  const set = ({ transfer }) => transfer.setHeader('x-trace', 'set');
  await listening({ start: set }, () => easy.perform());
  assert.equal(sent(), ['set', 'kept']);
  await listening({ response: set }, () => easy.perform());
  assert.equal(sent(), ['own', 'kept']);
  easy.close();
  const split = ({ transfer }) => transfer.setHeader('x-trace', 'a\r\nb: c');
  await listening({ start: split }, () => failure(transfer(url), Code.BadFunctionArgument));
});

// Last, since the example never unsubscribes.
test("the OpenTelemetry example makes each transfer a child of its caller's span, and tells the server", async () => {
  const exporter = new InMemorySpanExporter();
  new NodeTracerProvider({ spanProcessors: [new SimpleSpanProcessor(exporter)] }).register();
  await import('../../docs/examples/opentelemetry.js');
  const inSpan = (name, work) =>
    trace.getTracer('test').startActiveSpan(name, async (span) => {
      const result = await work();
      span.end();
      return result;
    });
  const closed = `http://127.0.0.1:${await freePort()}/`;
  const multi = new Multi({ maxConnections: 1 });
  const pages = await inSpan('batch', () => batch([url, url, url], { concurrency: 1 }));
  const ways = {
    transfer: () => multi.transfer(`${url}/404`),
    add: () => multi.add(new Easy({ url })),
    fetch: () => fetch(`${url}/302`, { method: 'POST', body: new Uint8Array(1) }),
    sync: () => transferSync(FILE),
    refused: () => failure(transfer(closed), Code.CouldNotConnect),
    reader: async () => {
      for await (const page of pages) assert.not(page.error);
    },
  };
  requests.length = 0;
  await Promise.all(Object.entries(ways).map(([name, work]) => inSpan(name, work)));
  await multi.shutdown();

  const spans = exporter.getFinishedSpans();
  const clients = spans.filter(({ kind }) => kind === SpanKind.CLIENT);
  const described = clients.map(({ name, parentSpanContext, attributes, status }) => {
    const parent = spans.find((span) => span.spanContext().spanId === parentSpanContext?.spanId);
    const outcome = status.code === SpanStatusCode.ERROR ? `error ${attributes['error.type']}` : 'ok';
    return `${parent?.name}: ${name} ${attributes['http.response.status_code']} ${outcome}`;
  });
  assert.equal(described.sort(), [
    'add: GET 200 ok',
    ...Array(3).fill('batch: GET 200 ok'),
    'fetch: GET 200 ok',
    'fetch: POST 302 ok',
    `refused: GET undefined error hawser.${Code.CouldNotConnect}`,
    'sync: transfer undefined ok',
    'transfer: GET 404 error 404',
  ]);
  const answered = clients.filter(({ attributes }) => attributes['http.response.status_code']);
  assert.equal(
    requests.map(({ headers }) => headers.traceparent).sort(),
    answered.map((span) => `00-${span.spanContext().traceId}-${span.spanContext().spanId}-01`).sort(),
  );
});

test.run();

import fc from 'fast-check';
import { Code, Easy } from 'hawser';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { failure } from '../../support/failure.js';
import { answered, assertOutcome, CHUNKED, OK, outcomeOf, siteAnswering, TAIL } from './answers.js';

const FORGED = `${OK}Content-Length: 6\r\n\r\nforged`;

/** The body of `answer`, and whether the next transfer was given the same connection. */
async function followed(answer, options = {}) {
  const { send, sim } = siteAnswering(answer, { body: 'next' });
  const first = await send(options);
  await sim.idle();
  const next = await send();
  assert.is(String(next.content), 'next');
  return [String(first.content), next.info.connectionReused];
}

test('chunks are decoded, with extensions, padding and bare LFs', async () => {
  await assertOutcome(`${CHUNKED}2;a="b"\r\nab\r\n00A \r\n0\r\n\r\n56789\r\n1\n\n\n0;last\r\n\r\n`, {
    body: 'ab0\r\n\r\n56789\n',
  });
});

test('trailers are kept apart from the headers, and cannot frame anything', async () => {
  const answer = `${CHUNKED}2\r\nok\r\n0\r\nSum: 1\nContent-Length: x\r\n\r\n`;
  const trailers = Object.entries({ Sum: '1', 'Content-Length': 'x' });
  await assertOutcome(answer, { headers: [['Transfer-Encoding', 'chunked']], trailers, body: 'ok' });
  const lines = [];
  await answered(answer, { onHeader: (line, kind) => kind === 'trailer' && lines.push(line) });
  assert.equal(lines, ['Sum: 1\r\n', 'Content-Length: x\r\n']);
});

test('malformed chunks fail, with the bytes before them', async () => {
  for (const [rest, message] of [
    ...['x', '', '-1', ' 1', '0x1'].map((size) => [`${size}\r\na\r\n0\r\n\r\n`, /not a hexadecimal number/]),
    [`${'f'.repeat(17)}\r\n`, /too many digits/],
  ]) {
    await failure(answered(`${CHUNKED}2\r\nok\r\n${rest}`), Code.RecvError, message);
    await assertOutcome(`${CHUNKED}2\r\nok\r\n${rest}`, { code: Code.RecvError, body: 'ok' });
  }
  await failure(answered(`${CHUNKED}2\r\nokay\r\n0\r\n\r\n`), Code.RecvError, /longer than its size/);
  await failure(answered(`${CHUNKED}2;${'x'.repeat(20_000)}`), Code.RecvError, /extension is too long/);
});

test('a chunked body that is cut at any byte is no success', async () => {
  const chunks = '2\r\nok\r\n0\r\nSum: 1\r\n\r\n';
  for (let size = 0; size < chunks.length; size++) {
    await failure(answered(CHUNKED + chunks.slice(0, size)), Code.PartialFile, /before the last chunk/);
  }
});

test('fewer bytes than promised are an error, with the status, the headers and the bytes', async () => {
  const answer = `${OK}Content-Length: 5\r\n\r\nok`;
  await assertOutcome(answer, { code: Code.PartialFile, status: 200, headers: [['Content-Length', '5']], body: 'ok' });
  await failure(answered(answer), Code.PartialFile, /after 2 of the 5 bytes/);
});

test('a body with no length ends with a close, but not with a reset', async () => {
  await assertOutcome(`${OK}\r\nall of it`, { body: 'all of it' });
  await assertOutcome(`${OK}${TAIL}ay`, { body: 'okay' }, { ignoreContentLength: true });
  const { send } = siteAnswering((_, peer) => void (peer.send(`${OK}\r\nsome`), peer.reset()));
  assert.is(String((await failure(send(), Code.RecvError)).response.content), 'some');
});

test('chunked wins over Content-Length, and the connection is retired', async () => {
  const chunks = 'Transfer-Encoding: chunked\r\n\r\n2\r\nok\r\n0\r\n\r\n';
  assert.equal(await followed(OK + chunks), ['ok', true]);
  assert.equal(await followed(`${OK}Content-Length: 1\r\n${chunks}`), ['ok', false]);
  assert.equal(await followed(`HTTP/1.0 200 OK\r\nConnection: keep-alive\r\n${chunks}`), ['ok', false]);
});

test('a transfer coding that was not asked for, or that follows chunked, is refused', async () => {
  await failure(
    answered(`${OK}Transfer-Encoding: gzip, chunked\r\n\r\n0\r\n\r\n`),
    Code.BadContentEncoding,
    /"gzip" was not asked/,
  );
  await failure(answered(`${OK}Transfer-Encoding: chunked, gzip\r\n\r\n`), Code.BadContentEncoding, /follows chunked/);
});

test('raw leaves the chunks on the body, and still finds its end', async () => {
  const chunks = '2\r\nok\r\n0\r\nA: 1\r\n\r\n';
  await assertOutcome(`${CHUNKED}${chunks}more`, { body: chunks }, { raw: true });
  assert.equal(await followed(`${OK}Transfer-Encoding: odd\r\n${TAIL}`, { raw: true }), ['ok', false]);
});

test('bytes behind a message never become the next response', async () => {
  assert.equal(await followed(OK + TAIL + FORGED), ['ok', false]);
  assert.equal(await followed(`${CHUNKED}2\r\nok\r\n0\r\n\r\n${FORGED}`), ['ok', false]);
  assert.equal(await followed(OK + TAIL, { noBody: true }), ['', false]);
  assert.equal(await followed(`HTTP/1.1 204 No Content\r\n\r\n${FORGED}`), ['', false]);
  function* late(_, peer) {
    peer.send(OK + TAIL);
    yield* peer.sleep(50);
    return FORGED;
  }
  assert.equal(await followed(late), ['ok', false]);
});

test('HEAD, 204 and 304 have no body, whatever their heads say', async () => {
  for (const framing of ['Content-Length: 5\r\n\r\n', 'Transfer-Encoding: chunked\r\n\r\n', '\r\n']) {
    assert.equal(await followed(OK + framing, { noBody: true }), ['', true]);
    assert.equal(await followed(OK + framing, { method: 'HEAD' }), ['', true]);
    for (const status of [204, 304]) assert.equal(await followed(`HTTP/1.1 ${status} X\r\n${framing}`), ['', true]);
  }
});

test('the version and the Connection headers of both sides decide on reuse', async () => {
  assert.equal(await followed(`${OK}Connection: TE, Close\r\n${TAIL}`), ['ok', false]);
  assert.equal(await followed(`${OK}Connection: closed\r\n${TAIL}`), ['ok', true]);
  assert.equal(await followed(`HTTP/1.0 200 OK\r\n${TAIL}`), ['ok', false]);
  assert.equal(await followed(`HTTP/1.0 200 OK\r\nConnection: Keep-Alive\r\n${TAIL}`), ['ok', true]);
  assert.equal(await followed(OK + TAIL, { headers: { Connection: 'close' } }), ['ok', false]);
  assert.equal(await followed(OK + TAIL, { body: 'abc', headers: { 'Content-Length': 2 } }), ['ok', false]);
});

test('a close that arrives during a pause waits behind the body', async () => {
  for (const head of [`${OK}\r\n`, `${OK}Content-Length: 6\r\n\r\n`]) {
    const { sim, multi } = siteAnswering(function* (_, peer) {
      peer.send(`${head}one`);
      yield* peer.sleep(5);
      peer.send('two');
      peer.close();
    });
    let body = '';
    const easy = new Easy({ url: 'http://site.test/', onData: (chunk) => (body += chunk) === 'one' && easy.pause() });
    multi.add(easy);
    await sim.sleep(1000);
    assert.equal([body, multi.infoRead()], ['one', undefined]);
    easy.resume();
    await sim.idle();
    assert.equal([body, multi.infoRead().code], ['onetwo', Code.Ok]);
  }
});

test('any body comes back whole, however it is chunked and cut', async () => {
  const chunks = fc.array(fc.uint8Array({ minLength: 1, maxLength: 300, size: 'max' }));
  const property = fc.asyncProperty(chunks, fc.integer({ min: 1, max: 400 }), async (arrays, size) => {
    const texts = arrays.map((array) => Buffer.from(array).toString('latin1'));
    const answer = CHUNKED + [...texts, ''].map((text) => `${text.length.toString(16)}\r\n${text}\r\n`).join('');
    const { code, body } = await outcomeOf(answer.match(new RegExp(`[^]{1,${size}}`, 'g')));
    assert.equal([code, body], [Code.Ok, texts.join('')]);
  });
  await fc.assert(property, { seed: 1 });
});

test('info says when only the close ended the final body', async () => {
  const endedByClose = async (answer) => (await answered(answer)).info.endedByClose;
  assert.is(await endedByClose(`${OK}\r\nok`), true);
  assert.not.ok(
    (await endedByClose(`${OK}Connection: close\r\n${TAIL}`)) || (await endedByClose(`${CHUNKED}0\r\n\r\n`)),
  );
  const { send } = siteAnswering('HTTP/1.1 302 Found\r\nLocation: /b\r\n\r\n', {});
  assert.not.ok((await send({ followRedirects: true })).info.endedByClose);
});

test('a connection is not used once the time that Keep-Alive gives it has passed', async () => {
  for (const [value, reused] of [
    ['timeout=2', false],
    ['max=5, Timeout = "2"', false],
    [['timeout=60', 'timeout=2'], false],
    ['timeout=60', true],
    ['timeout=soon, max=2', true],
  ]) {
    const { send, sim } = siteAnswering({ headers: { 'Keep-Alive': value } });
    await send();
    await sim.sleep(2300);
    assert.is((await send({ body: 'posted' })).info.connectionReused, reused, String(value));
  }
});

test.run();

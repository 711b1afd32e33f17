import { inspect } from 'node:util';
import { asJson, batch, Easy, Mime, Multi, transfer } from 'hawser';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { httpServer } from '../support/servers.js';

const refused = (call, message) =>
  assert.throws(call, (error) => error instanceof TypeError && (assert.match(error.message, message) ?? true));

const URL = 'http://127.0.0.1:1/';

test('an unknown option is refused at the call, with the nearest name', () => {
  refused(() => transfer(URL, { followRedirect: true }), /no option "followRedirect".*"followRedirects"/);
  refused(() => new Easy({ timeout: 5 }), /"timeoutMs"/);
  refused(() => new Easy().set({ tls: { verfy: false } }), /no option "tls\.verfy".*"tls\.verify"/);
  refused(() => new Multi({ maxConections: 1 }), /"maxConnections"/);
});

for (const [options, message] of [
  [{ timeoutMs: '5' }, /"timeoutMs" must be a number, 0 or more \(got string\)/],
  [{ timeoutMs: -1 }, /got -1/],
  [{ timeoutMs: NaN }, /got NaN/],
  [{ followRedirects: 1 }, /"followRedirects" must be true or false/],
  [{ httpVersion: '3' }, /"httpVersion" must be one of "1\.0"/],
  [{ onData: 'print' }, /"onData" must be a function/],
  [{ signal: {} }, /"signal"/],
  [{ content: 'json' }, /"content"/],
  [{ body: 5 }, /"body"/],
  [{ tls: null }, /"tls" must be an object \(got null\)/],
  [{ lowSpeed: { bytesPerSecond: 1 } }, /"lowSpeed\.durationMs" must be given/],
  [{ resolve: [1] }, /"resolve\[0\]"/],
  [{ share: {} }, /"share"/],
]) {
  test(`${JSON.stringify(options)} is refused at the call`, () => refused(() => transfer(URL, options), message));
}

test('a refusal does not show a string, which may be a password', () => {
  assert.throws(
    () => new Easy({ auth: 'ann:SECRET' }),
    ({ message }) => message.includes('"auth"') && !message.includes('SECRET'),
  );
});

test('a url is needed, and a Multi takes only an Easy', () => {
  refused(() => transfer(), /"url"/);
  refused(() => transfer(5), /"url"/);
  refused(() => new Multi().add(new Easy()), /no "url"/);
  refused(() => new Multi().add({ url: URL }), /takes an Easy/);
});

test('a closed Multi says so, whatever else is wrong with the call', () => {
  const multi = new Multi();
  multi.close();
  refused(() => multi.transfer(URL, { timeout: 1 }), /is closed/);
});

test('batch, Mime and the content handlers check only the own fields of their options', () => {
  for (const options of [[], Object.create({ unknown: 1 })]) {
    assert.type(batch([], options).push, 'function');
    assert.equal(new Mime([], options).options, {});
    assert.equal(asJson(options).statuses, ['2xx']);
  }
  const part = Object.assign(Object.create({ unknown: 1, type: 'text/html' }), { body: 'a' });
  assert.equal(new Mime([part]).parts, [{ body: 'a' }]);
});

test('the three ways to drive a Multi do not mix', () => {
  const [onSocket, onTimer] = [() => {}, () => {}];
  refused(() => new Multi({ onSocket }), /go together/);
  refused(() => new Multi({ onSocket, onTimer, autoDrive: true }), /autoDrive/);
  refused(() => new Multi().perform(), /autoDrive: false/);
  refused(() => new Multi({ onSocket, onTimer }).poll(), /autoDrive: false/);
  refused(() => new Multi({ onSocket, onTimer }).socketAction(), /SOCKET_TIMEOUT/);
  refused(() => new Multi({ platform: {} }), /a Platform/);
  refused(() => new Multi({ protocols: [{ scheme: 'x' }] }), /protocols\[0\]/);
});

test('an error that is printed shows no password', async () => {
  const url = 'http://me:hunter2@127.0.0.1:99999/';
  const error = await transfer(url).catch((reason) => reason);
  assert.is(error.response.url, url);
  assert.not.match(inspect(error, { depth: 5, customInspect: false }), 'hunter2');
  const headers = { 'Authorization: Bearer hunter2': '' };
  const { message } = await transfer((await httpServer()).url, { headers }).catch((reason) => reason);
  assert.match(message, '"Authorization..." cannot be the name');
});

test.run();

import { createReadStream, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { buffer } from 'node:stream/consumers';
import { Code, Mime, transfer } from 'hawser';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { failure } from '../../support/failure.js';
import { scratchFolder } from '../../support/scratch.js';
import { httpServer } from '../../support/servers.js';
import { simulatedSite } from '../../support/sim-exchange.js';

/** Calls the boundaries B1, B2… in the order in which they appear, and shows CRLF as LF. */
function legible(text) {
  assert.not.match(text, /(?<!\r)\n/);
  const seen = [];
  const numbered = (boundary) => `B${seen.indexOf(boundary) + 1 || seen.push(boundary)}`;
  return text.replace(/-{24}[a-z0-9]{22}/gi, numbered).replaceAll('\r\n', '\n');
}

async function posted(body, options = {}, answer = undefined) {
  const { sim, server, send } = simulatedSite(answer);
  sim.files.set('/in/notes.TXT', 'noted');
  sim.files.set('/in/data', 'raw');
  await send({ body, ...options });
  const request = server.requests.at(-1);
  return { ...request, all: server.requests, text: legible(`${request.headers['content-type']}\r\n${request.body}`) };
}

const headOf = async (part, options) =>
  (await posted(new Mime([part], options))).text.split('\n\n')[0].split('\n').slice(2);

function mailed(body, headers) {
  const { sim, multi } = simulatedSite();
  let message;
  sim.serve('mail.test:25', function* (peer) {
    for (peer.send('220 hello\r\n'); ; peer.send('250 fine\r\n')) {
      if ((yield* peer.line()) !== 'DATA') continue;
      peer.send('354 go on\r\n');
      message = yield* peer.line('\r\n.\r\n');
    }
  });
  const mail = { from: 'a@mail.test', to: ['b@mail.test'] };
  return multi.transfer('smtp://mail.test/', { body, headers, mail }).then(() => legible(message));
}

test('a form has text, files and nested parts, and its length is known ahead', async () => {
  const files = new Mime().add({ body: { path: '/in/data' } }).add({ body: 'Zoë', encoder: 'base64' });
  const form = new Mime([
    { name: 'who', body: 'Zoë' },
    { name: 'notes', body: { path: '/in/notes.TXT' }, headers: ['Content-ID: <n>'] },
    { name: 'files', body: files },
  ]);
  const { text, headers, body } = await posted(form);
  assert.is(headers['content-length'], String(body.length));
  assert.equal(text.split('\n'), [
    'multipart/form-data; boundary=B1',
    ...['--B1', 'Content-Disposition: form-data; name="who"', '', 'Zoë'],
    ...['--B1', 'Content-Disposition: form-data; name="notes"; filename="notes.TXT"', 'Content-Type: text/plain'],
    ...['Content-ID: <n>', '', 'noted'],
    ...['--B1', 'Content-Disposition: form-data; name="files"', 'Content-Type: multipart/mixed; boundary=B2', ''],
    ...[
      '--B2',
      'Content-Disposition: attachment; filename="data"',
      'Content-Type: application/octet-stream',
      '',
      'raw',
    ],
    ...['--B2', 'Content-Transfer-Encoding: base64', '', 'Wm/Dqw=='],
    ...['--B2--', '', '--B1--', ''],
  ]);
});

test('an empty form is its closing boundary', async () => {
  assert.is((await posted(new Mime())).text, 'multipart/form-data; boundary=B1\n--B1--\n');
});

test("a part's own file name, type and headers replace the built-in ones", async () => {
  const body = { path: '/in/notes.TXT' };
  assert.equal(await headOf({ name: 'a', body, filename: null }), ['Content-Disposition: form-data; name="a"']);
  assert.is((await headOf({ body, filename: 'b.png' }))[1], 'Content-Type: image/png');
  assert.is((await headOf({ body, type: 'a/b; c=d' }))[1], 'Content-Type: a/b; c=d');
  const headers = ['content-disposition: inline', 'content-type: x/y'];
  assert.equal(await headOf({ name: 'a', body, headers }), ['Content-Type: x/y', 'content-disposition: inline']);
});

test('a name stays text, in either style of quoting', async () => {
  const part = { name: 'a"\\\r\nX: 1', body: '' };
  assert.equal(await headOf(part), ['Content-Disposition: form-data; name="a%22\\%0D%0AX: 1"']);
  assert.equal(await headOf(part, { backslashEscapes: true }), [
    'Content-Disposition: form-data; name="a\\"\\\\%0D%0AX: 1"',
  ]);
});

test("the transfer's Content-Type gets the boundary, or names it", async () => {
  const form = new Mime([{ name: 'a', body: 'b' }]);
  const related = await posted(form, { headers: { 'Content-Type': 'multipart/related' } });
  assert.match(related.text, 'multipart/related; boundary=B1\n--B1\nContent-Disposition: attachment; name="a"');
  const named = await posted(form, { headers: { 'Content-Type': 'multipart/form-data; boundary="mine"' } });
  assert.match(named.text, /^multipart\/form-data; boundary="mine"\n--mine\n.*--mine--\n$/s);
});

test('a form is sent again after a redirect, unless a part cannot be', async () => {
  const redirecting = ({ path }) => (path === '/' ? { status: 307, headers: { Location: '/next' } } : {});
  const form = new Mime([{ body: { path: '/in/data' }, encoder: 'quoted-printable' }]);
  const { all } = await posted(form, { followRedirects: true }, redirecting);
  assert.equal(all[1].body, all[0].body);
  assert.is(all[1].headers['transfer-encoding'], 'chunked');
  form.add({ body: ['once'].values() });
  await failure(posted(form, { followRedirects: true }, redirecting), Code.SendFailRewind);
});

test('a missing file, and a high byte in a 7bit part, are read errors', async () => {
  await failure(posted(new Mime([{ body: { path: '/absent' } }])), Code.ReadError, /\/absent/);
  await failure(posted(new Mime([{ body: 'é', encoder: '7bit' }])), Code.ReadError, /7bit/);
});

test("FormData and streams arrive as Node's own parser reads them", async () => {
  const { url } = await httpServer(async (request, response) => {
    const form = await new Response(await buffer(request), { headers: request.headers }).formData();
    const described = [...form].map(async ([name, value]) => [
      name,
      value.name,
      value.type,
      await (value.text?.() ?? value),
    ]);
    response.end(JSON.stringify(await Promise.all(described)));
  });
  const parsed = async (body) => JSON.parse((await transfer(url, { body })).content);
  const form = new FormData();
  form.append('lines', 'a\nb\r\nc');
  form.append('picture', new File(['<svg/>'], 'é.svg', { type: 'image/svg+xml' }));
  form.append('blob', new Blob(['x'.repeat(100_000)]));
  assert.equal(await parsed(form), [
    ['lines', null, null, 'a\r\nb\r\nc'],
    ['picture', 'é.svg', 'image/svg+xml', '<svg/>'],
    ['blob', 'blob', 'application/octet-stream', 'x'.repeat(100_000)],
  ]);
  const path = join(scratchFolder(), 'page.html');
  writeFileSync(path, '<p>');
  const streamed = new Mime([{ name: 'page', body: createReadStream(path) }]);
  assert.equal(await parsed(streamed), [['page', 'page.html', 'text/html', '<p>']]);
});

test("in mail, a Mime is the whole message, with the transfer's headers", async () => {
  const versions = new Mime([{ body: 'plain' }, { body: '<p>', type: 'text/html' }], { type: 'multipart/alternative' });
  const message = await mailed(new Mime([{ body: versions }, { body: 'x', filename: '"a".txt' }]), { Subject: 'Hi' });
  assert.equal(message.split('\n'), [
    ...['Content-Type: multipart/mixed; boundary=B1', 'Mime-Version: 1.0', 'Subject: Hi', ''],
    ...['--B1', 'Content-Type: multipart/alternative; boundary=B2', ''],
    ...['--B2', '', 'plain'],
    ...['--B2', 'Content-Type: text/html', 'Content-Transfer-Encoding: 8bit', '', '<p>', '--B2--', ''],
    ...['--B1', 'Content-Disposition: attachment; filename="\\"a\\".txt"', '', 'x', '--B1--'],
  ]);
  await failure(mailed(new Mime(), { Subject: 'Hi\r\nBcc: c@mail.test' }), Code.BadFunctionArgument, /Subject/);
});

test('a part that could not be sent is a TypeError', () => {
  const mime = new Mime();
  assert.throws(() => mime.add({ name: 'a' }), /"part.body" must be given/);
  assert.throws(() => mime.add({ body: '', fileName: 'a' }), /nearest is "part.filename"/);
  assert.throws(() => mime.add({ body: 5 }), /"part.body" must be a string, bytes/);
  assert.throws(() => mime.add({ body: '', type: 'a/b\r\nX: 1' }), /on one line/);
  assert.throws(() => mime.add({ body: '', headers: ['A: 1\nB: 2'] }), /"part.headers\[0\]"/);
  assert.throws(() => mime.add({ body: '', encoder: 'toString' }), /one of "binary"/);
  assert.throws(() => mime.add({ body: new Mime([{ body: mime }]) }), /part of itself/);
  assert.is(mime.parts.length, 0);
});

test('a form or a list that is a part can be filled until the call, and a { path } is taken at once', async () => {
  const [form, list, file] = [new FormData(), [], { path: '/in/notes.TXT' }];
  const mime = new Mime([form, list, file].map((body) => ({ name: 'part', body })));
  form.append('field', 'in the form');
  list.push('in the list');
  file.path = '/in/data';
  const posting = posted(mime);
  form.append('field', 'too late');
  list.push('too late');
  const { text } = await posting;
  assert.match(text, /in the form[^]*in the list[^]*noted/);
  assert.not.match(text, 'too late');
});

test.run();

import { randomBytes } from 'node:crypto';
import { Code, Mime, Multi } from 'hawser';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { certificates } from '../support/certificates.js';
import { failure } from '../support/failure.js';
import { LOGIN, startDovecot, startExim } from './mail-daemons.js';

const HEAD = 'From: a@example.com\r\nSubject: dots\r\n\r\n';
const noise = () => randomBytes(900_000).toString('base64').replace(/.{60}/g, '.$&\r\n');
const letter = () => `${HEAD}.\r\n..\r\n${noise()}A001 OK {3}\r\n`;
const envelope = { from: 'a@example.com', to: ['b@example.com', 'c@example.com'] };
let dovecot, exim;

/** One transfer on a connection of its own, which is closed politely. */
async function run(url, options) {
  const multi = new Multi();
  const tls = { ca: certificates().authority.cert };
  return multi.transfer(url, { proxy: '', auth: LOGIN, tls, ...options }).finally(() => multi.shutdown());
}
const text = async (url, options) => String((await run(url, options)).content);
const routes = (scheme) => [[scheme], [scheme, 'require'], [`${scheme}s`]];

test.before(async () => {
  dovecot = await startDovecot();
  exim = await startExim();
});
test.after(() => Promise.all([dovecot?.stop(), exim?.stop()]));

test('exim queues a message unchanged, in clear text, with STARTTLS and with implicit TLS', async () => {
  for (const [scheme, startTls] of routes('smtp')) {
    const body = letter();
    const { status, info } = await run(exim.url(scheme), { body, startTls, mail: envelope });
    assert.equal([status, Boolean(info.tls)], [250, scheme === 'smtps' || Boolean(startTls)]);
    assert.ok(exim.queued().includes(body.slice(HEAD.length).replaceAll('\r', '')));
  }
});

test('a dot between lone line feeds does not end the message at exim', async () => {
  await run(exim.url('smtp'), { body: `${HEAD}one\n.\nQUIT\r\n`, mail: envelope });
  assert.ok(exim.queued().some((body) => /^one\s\.+\sQUIT\n$/.test(body)));
});

test('exim takes a Mime with each of its logins, and its refusals come through', async () => {
  const send = (mail, options) => run(exim.url('smtp'), { body: 'x', mail: { ...envelope, ...mail }, ...options });
  for (const way of ['PLAIN', 'LOGIN', 'CRAM-MD5']) {
    const body = new Mime().add({ body: `by ${way}` });
    await send({ loginOptions: `AUTH=${way}`, initialResponse: way === 'PLAIN' }, { body });
    assert.ok(exim.queued().some((queued) => queued.includes(`\nby ${way}\n--`)));
  }
  await failure(send({}, { auth: { ...LOGIN, password: 'wrong' } }), Code.LoginDenied, /535/);
  await failure(send({ to: ['nobody@example.com'] }), Code.SendError, /Never heard of them/);
  await failure(send({}, { body: Buffer.alloc(6_000_000) }), Code.SendError, /552/);
});

test('what is appended to dovecot comes back by IMAP and by POP3, over each kind of connection', async () => {
  for (const [at, [scheme, startTls]] of routes('imap').entries()) {
    const [body, number] = [letter(), at + 1];
    await run(`${dovecot.url(scheme)}/INBOX`, { body, startTls });
    assert.ok((await text(`${dovecot.url(scheme)}/INBOX/;UID=${number}`, { startTls })) === body);
    assert.ok((await text(`${dovecot.url(scheme.replace('imap', 'pop3'))}/${number}`, { startTls })) === body);
  }
});

test('dovecot lists, searches, fetches parts and runs commands', async () => {
  const root = dovecot.url('imap');
  const box = `${root}/Entw%C3%BCrfe`;
  await run(root, { method: 'CREATE Entw&APw-rfe' });
  await run(box, { body: `${HEAD}Hello\r\n`, mail: { flags: ['\\Draft'] } });
  assert.match(await text(root), /^\* LIST .* Entw&APw-rfe\r$/m);
  assert.is(await text(`${box}?DRAFT%20UNSEEN`), '* SEARCH 1\r\n');
  assert.is(await text(`${box}/;MAILINDEX=1/;SECTION=TEXT/;PARTIAL=1.3`), 'ell');
  assert.is(await text(`${box}/;UID=1/;SECTION=HEADER.FIELDS%20(SUBJECT)`), 'Subject: dots\r\n\r\n');
  assert.is(await text(box, { method: 'FETCH 1:* BODY[TEXT]' }), '* 1 FETCH (BODY[TEXT] {7}\r\nHello\r\n)\r\n');
  await failure(run(`${box}/;UID=9`), Code.RemoteFileNotFound);
  await failure(run(`${root}/missing/;UID=1`), Code.LoginDenied, /doesn't exist/);
});

test('a POP3 deletion takes effect when the connection is closed', async () => {
  await run(`${dovecot.url('imap')}/INBOX`, { body: HEAD });
  const count = async () => parseInt(await text(dovecot.url('pop3'), { method: 'STAT' }));
  const before = await count();
  await run(`${dovecot.url('pop3')}/1`, { method: 'DELE' });
  assert.is(await count(), before - 1);
});

test('dovecot takes each login mechanism with the right password only', async () => {
  const ways = { imap: ['+LOGIN'], pop3: ['+APOP', '+USER'] };
  for (const scheme in ways) {
    for (const way of ['PLAIN', 'LOGIN', 'CRAM-MD5', 'DIGEST-MD5', ...ways[scheme]]) {
      const mail = { loginOptions: `AUTH=${way}` };
      await run(dovecot.url(scheme), { mail });
      await failure(run(dovecot.url(scheme), { mail, auth: { ...LOGIN, password: 'wrong' } }), Code.LoginDenied);
    }
  }
});

test.run();

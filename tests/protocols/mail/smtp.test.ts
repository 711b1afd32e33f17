import { Code, Easy, Mime, Multi } from 'hawser';
import { SimPlatform } from 'hawser/sim';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { failure } from '../../support/failure.js';
import { serveSmtp } from '../../support/sim-mail.js';
import { converse, fuzzServer, replay, replayOnce } from '../../support/transcript.js';

const url = 'smtp://host.test:99/me';
const letter = { body: 'Hi\r\n', mail: { from: 'a@x.test', to: ['b@y.test'] } };
const hello = (...extensions) =>
  `S: 220 ready\nC: EHLO me\n${extensions.map((line) => `S: 250-hi\nS: 250-${line}\n`).join('')}S: 250 HELP`;
const envelope = 'C: MAIL FROM:<a@x.test>\nS: 250 ok\nC: RCPT TO:<b@y.test>\nS: 250 ok';
const data = 'C: DATA\nS: 354 go\nC: Hi\nC: .';
const quit = 'C: QUIT\nS: 221 bye';
const delivery = [envelope, data, 'S: 250 queued', quit];

test('a message goes to each recipient, with its size and its dots doubled', async () => {
  const mail = { from: '<a@x.test> RET=HDRS', to: ['b@y.test', '<c@z.test> NOTIFY=NEVER'] };
  const transcript = `
    C: MAIL FROM:<a@x.test> RET=HDRS SIZE=7
    S: 250 ok
    C: RCPT TO:<b@y.test>
    S: 250 ok
    C: RCPT TO:<c@z.test> NOTIFY=NEVER
    S: 251 will forward
    C: DATA
    S: 354 go
    C: ..
    C: QUIT
    C: .
    S: 250 queued`;
  const { status, info } = await replay(url, { body: '.\r\nQUIT', mail }, [hello('size 1000'), transcript, quit]);
  assert.equal([status, info.bytesUploaded], [250, 7]);
});

test('a server that does not know EHLO is greeted with HELO', async () => {
  await replay(url, letter, ['S: 220 ready\nC: EHLO me\nS: 500 what\nC: HELO me\nS: 250 hi', ...delivery]);
});

test('without a path the client gives its address as its name', async () => {
  const sim = new SimPlatform();
  const { peers } = serveSmtp(sim, 'smtp://mail.test');
  await new Multi({ platform: sim }).transfer('smtp://mail.test', letter);
  assert.ok(peers[0].transcript.startsWith(`EHLO [${peers[0].remoteAddress.ip}]\r\n`));
});

test('an international address has its domain in ASCII and asks for SMTPUTF8', async () => {
  const transcript = 'C: MAIL FROM:<> SMTPUTF8\nS: 250 ok\nC: RCPT TO:<\xc3\xa9@xn--bcher-kva.test>\nS: 250 ok';
  const options = { ...letter, mail: { to: ['é@bücher.test'] } };
  await replay(url, options, [hello('SMTPUTF8'), transcript, data, 'S: 250 ok', quit]);
});

test('the submitter is named only after a login', async () => {
  const options = { ...letter, mail: { ...letter.mail, submitter: '', initialResponse: true } };
  await replay(url, options, [hello('AUTH PLAIN'), ...delivery]);
  const loggedIn = `C: AUTH PLAIN AHUAcA==\nS: 235 ok\n${envelope.replace('>', '> AUTH=<>')}`;
  const auth = { user: 'u', password: 'p' };
  await replay(url, { ...options, auth }, [hello('AUTH=PLAIN'), loggedIn, ...delivery.slice(1)]);
});

test('a refused recipient fails the transfer, and the next one starts afresh', async () => {
  const transcript = [hello(), envelope.replace(/250 ok$/, '550 Who?'), 'C: RSET\nS: 250 ok', ...delivery];
  await converse(transcript, async (multi) => {
    const error = await failure(multi.transfer(url, letter), Code.SendError, /<b@y.test>: 550 Who\?/);
    assert.is(error.response.status, 550);
    await multi.transfer(url, letter);
  });
});

test('refused recipients can be allowed, so long as one is left', async () => {
  const sim = new SimPlatform();
  const { uploads } = serveSmtp(sim, 'smtps://mail.test');
  const multi = new Multi({ platform: sim });
  const send = (...to) =>
    multi.transfer('smtps://mail.test', { body: 'x', mail: { to, allowRefusedRecipients: true } });
  await send('b@y.test', 'nobody@y.test');
  await failure(send('nobody@y.test', 'nobody@z.test'), Code.SendError, /every recipient/);
  assert.equal(
    uploads.map(({ to }) => to),
    [['b@y.test']],
  );
});

test('a message that the server does not confirm is an error', async () => {
  const ending = (...steps) => replayOnce(url, letter, [hello(), envelope, data, ...steps]);
  await failure(ending('S: 554 Spam', quit), Code.WeirdServerReply, /554 Spam/);
  await failure(ending('CLOSE'), Code.RecvError, /closed/);
  await failure(ending('STALL'), Code.OperationTimedOut, /replyTimeoutMs/);
});

test('a body that fails half way is never ended, so nothing is delivered', async () => {
  const sim = new SimPlatform();
  const { uploads } = serveSmtp(sim, 'smtp://mail.test');
  function* body() {
    yield 'The start\r\n';
    throw new Error('disk on fire');
  }
  const multi = new Multi({ platform: sim });
  await failure(multi.transfer('smtp://mail.test', { ...letter, body: body() }), Code.ReadError, /disk on fire/);
  await sim.idle();
  assert.equal(uploads, []);
});

test('a Mime is sent as a whole message, under the headers', async () => {
  const sim = new SimPlatform();
  const { uploads } = serveSmtp(sim, 'smtp://mail.test');
  const body = new Mime().add({ body: 'Hello' }).add({ body: Buffer.of(255), filename: 'a.bin', encoder: 'base64' });
  await new Multi({ platform: sim }).transfer('smtp://mail.test', { ...letter, body, headers: { Subject: 'Hi' } });
  const message = String(uploads[0].body);
  assert.match(message, /^Content-Type: multipart\/mixed; boundary=.*\r\nMime-Version: 1.0\r\nSubject: Hi\r\n\r\n/);
  assert.match(message, /Hello\r\n--.*filename="a.bin".*\r\n\r\n\/w==\r\n/s);
});

test('without a body, the replies about each recipient are the content', async () => {
  const verify = 'C: VRFY b\nS: 250 <b@y.test>\nC: VRFY c\nS: 553-Either\nS: 553 or';
  const { content } = await replay(url, { mail: { to: ['b', 'c'] } }, [hello(), verify, quit]);
  assert.is(String(content), '250 <b@y.test>\r\n553-Either\r\n553 or\r\n');
  await replay(url, { method: 'EXPN', mail: { to: ['all'] } }, [hello(), 'C: EXPN all\nS: 250 b', quit]);
  await failure(replayOnce(url, {}, [hello(), 'C: HELP\nS: 502 No', quit]), Code.WeirdServerReply, /HELP: 502 No/);
});

test('a line break in an address, the name or the command is refused before anything is sent', async () => {
  const refused = (target, options, code) => failure(replayOnce(target, options, []), code, /CR/);
  for (const bad of ['b@y.test>\r\nRCPT TO:<c@z.test', 'b\n', 'b\0']) {
    for (const mail of [{ to: [bad] }, { from: bad }, { submitter: bad }]) {
      await refused(url, { ...letter, mail: { ...letter.mail, ...mail } }, Code.BadFunctionArgument);
    }
  }
  await refused(`${url}%0d%0aNOOP`, letter, Code.UrlMalformed);
  await refused(url, { method: 'NOOP%0aNOOP' }, Code.UrlMalformed);
  await failure(replayOnce(url, { body: 'x' }, []), Code.BadFunctionArgument, /no recipient/);
});

test('a character whose low byte is a line feed stays text', async () => {
  await replay(url, { mail: { to: ['\u010a'] } }, [hello(), 'C: VRFY \xc4\x8a\nS: 252 maybe', quit]);
});

test('a wrong option names itself', () => {
  assert.throws(() => new Easy({ mail: { to: 'b@y.test' } }), /"mail.to" must be an array/);
  assert.throws(() => new Easy({ mail: { flags: ['a) b'] } }), /"mail.flags\[0\]" must be an IMAP flag/);
});

test('no damaged reply escapes as another kind of error', async () => {
  const login = 'S: 334 PDE+\nS: 235 ok';
  const options = { ...letter, auth: { user: 'u', password: 'p' } };
  await fuzzServer(url, options, [hello('SIZE 9', 'AUTH CRAM-MD5 LOGIN'), login, ...delivery]);
});

test.run();

import { Code, Multi } from 'hawser';
import { SimPlatform } from 'hawser/sim';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { failure } from '../../support/failure.js';
import { assertLinear } from '../../support/fuzz.js';
import { servePop3 } from '../../support/sim-mail.js';
import { fuzzServer, againstCannedReply, replay, replayOnce, serverSide } from '../../support/transcript.js';

const root = 'pop3://u:p@host.test:99/';
const hello = 'S: +OK hi\nC: CAPA\nS: +OK\nS: USER\nS: .\nC: USER u\nS: +OK\nC: PASS p\nS: +OK';
const retrieve = 'C: RETR 1\nS: +OK\nS: -ERR text\nS: ..\nS: .';
const quit = 'C: QUIT\nS: +OK';
const run = async (path, options, exchange) =>
  String((await replay(root + path, options, [hello, exchange, quit])).content);

test('a message comes without its doubled dots, and no path gives the list', async () => {
  assert.is(await run('1', {}, retrieve), '-ERR text\r\n.\r\n');
  assert.is(await run('', {}, 'C: LIST\nS: +OK\nS: 1 20\nS: .'), '1 20\r\n');
  assert.is(await run('', {}, 'C: LIST\nS: +OK\nS: .'), '');
});

test('a command that is answered in one line gives that line', async () => {
  assert.is(await run('1', { listOnly: true }, 'C: LIST 1\nS: +OK 1 20'), '1 20\r\n');
  assert.is(await run('', { method: 'STAT', mail: { terse: true } }, 'C: STAT\nS: +OK 1 20'), '');
  assert.is(await run('1', { method: 'XFROB', noBody: true }, 'C: XFROB 1\nS: +OK'), '');
});

test('a server that says more than its reply still gets the QUIT that makes a deletion last', async () => {
  await replayOnce(`${root}1`, { method: 'DELE' }, [hello, 'C: DELE 1\nS: +OK\nS: .', quit]);
});

test('with noBody a message is read and dropped, so the connection stays in step', async () => {
  assert.is(await run('1', { noBody: true }, retrieve), '');
});

test('APOP is used where the greeting has a timestamp, with the digest of RFC 1939', async () => {
  const greeting = 'S: +OK POP3 server ready <1896.697170952@dbc.mtview.ca.us>\nC: CAPA\nS: -ERR';
  const apop = 'C: APOP mrose c4c9334bac560ecc979e58001b3e22fb\nS: +OK';
  await replay('pop3://mrose:tanstaaf@host.test:99/1', {}, [greeting, apop, retrieve, quit]);
  const user = 'C: USER u\nS: +OK\nC: PASS p\nS: +OK';
  await replay(`${root}1`, { mail: { loginOptions: 'AUTH=+USER' } }, [greeting, user, retrieve, quit]);
});

test("each failure has libcurl's code and the server's words", async () => {
  const get = (...transcript) => replayOnce(`${root}1`, {}, transcript);
  await failure(get('S: -ERR Busy'), Code.WeirdServerReply, /Busy/);
  await failure(get(hello.replace(/\+OK$/, '-ERR Locked')), Code.LoginDenied, /Locked/);
  await failure(get(hello, 'C: RETR 1\nS: -ERR Gone', quit), Code.WeirdServerReply, /RETR: Gone/);
  await failure(get(hello, 'C: RETR 1\nS: +OK\nS: half\nCLOSE'), Code.PartialFile);
  await failure(replayOnce(`${root}1%0d%0aDELE%201`, {}, []), Code.UrlMalformed, /CR/);
});

test('a slow receiver holds the server back', async () => {
  const sim = new SimPlatform();
  const message = '.123456789abcd\r\n'.repeat(200_000);
  const { peers } = servePop3(sim, 'pop3://mail.test', () => message);
  let [received, backlog] = ['', undefined];
  async function onData(chunk) {
    received += chunk;
    if (backlog === undefined) backlog = await sim.sleep(100_000).then(() => peers[0].backlog);
  }
  await new Multi({ platform: sim }).transfer('pop3://mail.test/1', { onData });
  assert.ok(received === message);
  assert.ok(backlog > 2_000_000);
});

test('no damaged reply escapes as another kind of error, and a long one costs linear work', async () => {
  await fuzzServer(`${root}1`, {}, [hello, retrieve], ['S: +OK <1.2@host>\nS: -ERR\nS: +OK', retrieve]);
  const said = (text) => againstCannedReply([text], `${root}1`);
  for (const unit of ['<a', 'a@', ' ']) await assertLinear((size) => `+OK <${unit.repeat(size)}\r\n-ERR\r\n`, said);
  await assertLinear((size) => `${serverSide(hello)}+OK\r\n${'..\r\n'.repeat(size)}.\r\n`, said);
});

test.run();

import { Code } from 'hawser';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { failure } from '../../support/failure.js';
import { DIGITS, site } from './site.js';

const verbs = (commands) => commands.map((command) => command.split(' ')[0]).join();
const UNREACHABLE = { EPSV: '500 What?', PASV: (session) => session.PASV('', '192.168.7.7') };

test("when EPSV is refused, PASV is tried, with the control connection's address, and from then on", async () => {
  const { text, sent } = site({ replies: UNREACHABLE });
  assert.is(await text('/digits'), DIGITS);
  assert.is(await text('/digits'), DIGITS);
  assert.is(verbs(sent()), 'EPSV,PASV,TYPE,SIZE,RETR,PASV,SIZE,RETR');
});

test('the address in the reply to PASV is used only when trusted, and allowAddress has a say', async () => {
  const { get } = site({ replies: UNREACHABLE });
  const asked = [];
  const allowAddress = (ip) => asked.push(ip) && ip !== '192.168.7.7';
  await failure(get('/digits', { allowAddress, ftp: { trustPasvAddress: true } }), Code.CouldNotConnect);
  assert.is(asked.at(-1), '192.168.7.7');
});

test('PASV is tried when the port that EPSV names does not answer', async () => {
  assert.is(await site({ replies: { EPSV: '229 (|||9|)' } }).text('/digits'), DIGITS);
});

test('a failure after that fallback is not put down to connecting', async () => {
  const { get } = site({ replies: { EPSV: '229 (|||9|)', RETR: '550 No' } });
  const error = await failure(get('/digits'), Code.RemoteFileNotFound, /while receiving/);
  assert.is(error.phase, 'response');
});

test('a reply that names no port is an error', async () => {
  await failure(site({ replies: { EPSV: '229 (|||70000|)' } }).get('/'), Code.FtpWeirdPasvReply);
  const { get } = site({ replies: { PASV: '227 (1,2,3,4,5)' } });
  await failure(get('/', { ftp: { epsv: false } }), Code.FtpWeird227Format, /1,2,3,4,5/);
});

test('IPv6 uses EPSV and EPRT even when they are turned off', async () => {
  const { text, sent } = site({ address: '[fd00::5]:21' });
  assert.is(await text('/digits', { ftp: { epsv: false } }), DIGITS);
  assert.is(await text('/digits', { ftp: { active: true, eprt: false } }), DIGITS);
  assert.match(sent().join(), /^EPSV,.*,EPRT \|2\|/);
});

test('PRET announces the transfer', async () => {
  const { get, sent } = site();
  await get('/digits', { ftp: { pret: true } });
  assert.equal(sent().slice(0, 2), ['PRET RETR digits', 'EPSV']);
  await failure(site({ replies: { PRET: '500 What?' } }).get('/', { ftp: { pret: true } }), Code.FtpPretFailed);
});

test('active mode falls back from EPRT to PORT', async () => {
  const { text, sent } = site({ replies: { EPRT: '500 What?' } });
  for (let left = 2; left > 0; left--) assert.is(await text('/digits', { ftp: { active: true } }), DIGITS);
  assert.is(verbs(sent()), 'EPRT,PORT,TYPE,SIZE,RETR,PORT,SIZE,RETR');
  const { get } = site({ replies: { EPRT: '500 What?', PORT: '500 Nor that' } });
  await failure(get('/', { ftp: { active: true } }), Code.FtpPortFailed, /Nor that/);
});

test('active mode takes the first free port of a range', async () => {
  const { get, sent } = site();
  const ftp = { active: { port: [5000, 5001] } };
  const [first, second, third] = [1, 2, 3].map(() => get('/digits', { ftp }));
  await Promise.all([first, second, failure(third, Code.FtpPortFailed)]);
  assert.equal(
    sent()
      .join()
      .match(/\|500\d\|/g),
    ['|5000|', '|5001|'],
  );
});

test('a server that does not connect back is an error, in its own words or after a time', async () => {
  const ftp = { active: true, acceptTimeoutMs: 3000 };
  const { get } = site({ replies: { RETR: '150 Opening\r\n425 No route' } });
  await failure(get('/digits', { ftp }), Code.FtpAcceptFailed, /425 No route/);
  await failure(site({ replies: { RETR: '150 Opening' } }).get('/digits', { ftp }), Code.FtpAcceptTimeout, /3000 ms/);
});

test('the last reply may overtake the connection that brings the data', async () => {
  const replies = {
    *RETR(session) {
      session.say('150 Opening\r\n226 Sent');
      yield* session.peer.sleep(100);
      session.useData(function* (data) {
        data.send(DIGITS);
        yield* data.drain();
      });
    },
  };
  assert.is(await site({ replies }).text('/digits', { ftp: { active: true } }), DIGITS);
});

test('explicit TLS covers the login, and each data connection resumes its session and ends in good order', async () => {
  const { get, text, server } = site({ tls: 'explicit' });
  for (const active of [false, true]) {
    await get('/new', { body: 'secret', startTls: 'require', ftp: { active } });
    assert.is(await text('/new', { startTls: 'require', ftp: { active } }), 'secret');
  }
  assert.is(verbs(server.commands.slice(0, 7)), 'AUTH,AUTH,USER,PASS,PBSZ,PROT,PWD');
  assert.equal(
    server.dataPeers.map(({ tls }) => [tls.host, tls.resumed]),
    Array(4).fill(['ftp.test', true]),
  );
});

test('implicit TLS protects the data unless told not to', async () => {
  const { text, server } = site({ tls: 'implicit', address: 'ftp.test:990' });
  assert.is(await text('ftps://ftp.test/digits'), DIGITS);
  assert.is(await text('ftps://ftp.test/digits', { ftp: { protectData: false } }), DIGITS);
  assert.equal(
    server.dataPeers.map(({ tls }) => tls !== undefined),
    [true, false],
  );
});

test('where TLS is required, nothing falls back to clear text', async () => {
  for (const greeting of ['220 Ready', '230 Logged in']) {
    const { get, server } = site({ replies: { greeting } });
    await failure(get('/digits', { startTls: 'require' }), Code.UseSslFailed, /504 Not that/);
    assert.equal(server.commands, ['AUTH SSL', 'AUTH TLS']);
  }
  const replies = { PROT: '534 Clear only' };
  await failure(site({ tls: 'explicit', replies }).get('/digits', { startTls: 'require' }), Code.UseSslFailed, /534/);
  await failure(site({ tls: 'implicit', replies }).get('ftps://ftp.test:21/digits'), Code.UseSslFailed, /534/);
});

test('a connection in clear text, or one that was not verified, does not serve a request for TLS', async () => {
  const { get, server } = site({ tls: 'explicit' });
  await get('/digits');
  await get('/digits', { startTls: 'require', tls: { verify: false } });
  await get('/digits', { startTls: 'require' });
  assert.is(server.peers.length, 3);
});

test('"try" goes on in clear text', async () => {
  assert.is(await site().text('/digits', { startTls: 'try' }), DIGITS);
});

test('bytes behind the reply to AUTH are refused', async () => {
  for (const AUTH of ['234 Go on\r\n230 Logged in', '500 No\r\n500 No\r\n331 Password?']) {
    const { get, server } = site({ replies: { AUTH } });
    await failure(get('/digits', { startTls: 'try' }), Code.WeirdServerReply);
    assert.equal(server.commands, ['AUTH SSL']);
  }
});

test('cancelling at any moment leaves no socket open', async () => {
  for (let ms = 0; ms < 40; ms++) {
    const { get, sim, multi } = site({ tls: 'explicit' });
    const controller = new AbortController();
    void sim.sleep(ms).then(() => controller.abort());
    const options = { signal: controller.signal, startTls: 'require', ftp: { active: ms % 2 === 0 } };
    await get('/digits', options).catch((error) => assert.is(error.code, Code.AbortedByCallback));
    await multi.close();
    await sim.idle();
    assert.is(sim.stats().sockets, 0);
  }
});

test.run();

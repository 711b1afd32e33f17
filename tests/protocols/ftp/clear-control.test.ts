import { execFile } from 'node:child_process';
import { Duplex } from 'node:stream';
import { TLSSocket } from 'node:tls';
import { promisify } from 'node:util';
import { Code, Multi, transfer } from 'hawser';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { certificates } from '../../support/certificates.js';
import { failure } from '../../support/failure.js';
import { tcpServer } from '../../support/servers.js';
import { simClient } from '../../support/sim-client.js';

const { authority, server: certificate } = certificates();
const REPLIES = { USER: '331 More', PASS: '230 In', PWD: '257 "/"', SIZE: '213 5', MDTM: '500 No', REST: '350 Yes' };

/** An FTP server without a data connection. `inClear` has the verbs that came without TLS, and `notices` counts close_notify. */
async function serveFtp({ implicit = false, answersCcc = '200 Clearing' } = {}) {
  const seen = { inClear: [], notices: 0 };
  const server = await tcpServer((socket) => {
    let carrier, secure;
    const say = (text) => (secure ?? socket).write(`${text}\r\n`);
    let unread = Buffer.alloc(0);
    function startTls() {
      carrier = new Duplex({ read() {}, write: (bytes, _, done) => socket.write(bytes, done) });
      secure = new TLSSocket(carrier, { isServer: true, key: certificate.key, cert: certificate.cert });
      secure
        .on('data', hear)
        .on('end', () => seen.notices++)
        .on('error', () => {});
    }
    function hear(line) {
      const [verb] = /^\w*/.exec(line.toString('latin1'));
      if (!secure) seen.inClear.push(verb);
      say(verb === 'AUTH' ? '234 Go' : verb === 'CCC' ? answersCcc : (REPLIES[verb] ?? '200 Fine'));
      if (verb === 'AUTH') startTls();
      if (verb === 'CCC' && answersCcc.startsWith('2')) secure.end();
      if (verb === 'QUIT') socket.end();
    }
    socket.on('data', (bytes) => {
      unread = Buffer.concat([unread, bytes]);
      // A TLS record starts with a control character, and has its length in its fourth and fifth bytes.
      for (let size; unread[0] < 0x20; unread = unread.subarray(size)) {
        if (unread.length < 5 || unread.length < (size = 5 + unread.readUInt16BE(3))) return;
        carrier.push(unread.subarray(0, size));
      }
      if (unread.length === 0) return;
      secure = undefined;
      hear(unread);
      unread = Buffer.alloc(0);
    });
    if (implicit) startTls();
    say('220 Ready');
  });
  return Object.assign(seen, { url: `${implicit ? 'ftps' : 'ftp'}://127.0.0.1:${server.port}/file` });
}

const optionsFor = (clearControl) => ({
  startTls: 'require',
  tls: { ca: authority.cert },
  ftp: { clearControl },
  noBody: true,
  timeoutMs: 20_000,
});

for (const implicit of [false, true]) {
  for (const mode of ['passive', 'active']) {
    test(`${mode} CCC on ${implicit ? 'implicit' : 'explicit'} TLS hides the login and shows the rest`, async () => {
      const server = await serveFtp({ implicit });
      const multi = new Multi();
      assert.is((await multi.transfer(server.url, optionsFor(mode))).headers.get('content-length'), '5');
      assert.ok((await multi.transfer(server.url, optionsFor(mode))).info.connectionReused);
      await multi.shutdown();
      assert.equal(server.inClear.slice(0, implicit ? 1 : 2), implicit ? ['PWD'] : ['AUTH', 'PWD']);
      assert.is(server.inClear.filter((verb) => verb === 'SIZE').length, 2);
      assert.is(server.notices, mode === 'active' ? 1 : 0);
    });
  }
}

test('after a refusal it goes on in TLS, and the idle connection keeps no process alive', async () => {
  const server = await serveFtp({ answersCcc: '534 No' });
  const program = `require('hawser').transfer('${server.url}', ${JSON.stringify(optionsFor('active'))})`;
  const print = `.then(({ headers }) => console.log(headers.get('content-length')))`;
  const { stdout } = await promisify(execFile)(process.execPath, ['-e', program + print], { timeout: 20_000 });
  assert.is(stdout, '5\n');
  assert.equal(server.inClear, ['AUTH']);
});

test('what follows the agreement inside TLS is never taken for a reply', async () => {
  const server = await serveFtp({ answersCcc: '200 Clearing\r\n257 "/elsewhere"' });
  await failure(transfer(server.url, optionsFor('passive')), Code.WeirdServerReply, /where TLS was to end/);
});

test('the certificate is checked as ever, and a platform that cannot do it says so', async () => {
  const { url } = await serveFtp();
  await failure(transfer(url, { ...optionsFor('passive'), tls: {} }), Code.PeerFailedVerification);
  await failure(simClient().get('ftps://site.test/', optionsFor('passive')), Code.NotBuiltIn, /take TLS off/);
});

test.run();

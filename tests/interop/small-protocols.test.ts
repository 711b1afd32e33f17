import { execFile, execFileSync, spawn } from 'node:child_process';
import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { readFileSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:net';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { Code, transfer } from 'hawser';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { certificates } from '../support/certificates.js';
import { failure } from '../support/failure.js';
import { freePort, listen, tcpServer } from '../support/servers.js';
import { startDaemon } from './daemon.js';
import { folderOfNobody } from './mail-daemons.js';

const NOBODY = 65534;
const payload = randomBytes(1_000_000);
const run = (url, options) => transfer(url, { proxy: '', ...options });
const body = async (url, options) => (await run(url, options)).content;

async function curl(...args) {
  const running = promisify(execFile)('curl', ['-qsS', '--noproxy', '*', ...args], { encoding: 'latin1' });
  running.child.stdin.end();
  return (await running).stdout;
}

async function using(daemon, work) {
  try {
    await work();
  } finally {
    await daemon.stop();
  }
}

test('dictd defines and matches words', async () => {
  const [folder, port] = [folderOfNobody(), await freePort()];
  const input = ':hawser:A thick rope.\n.\n:hawse pipe:What it runs through.\n';
  execFileSync('dictfmt', ['-j', '--quiet', '--allchars', '-s', 'Ropes', 'ropes'], { cwd: folder, input });
  writeFileSync(join(folder, 'conf'), `database ropes { data ${folder}/ropes.dict index ${folder}/ropes.index }\n`);
  const args = `-d nodetach -c ${folder}/conf --listen-to 127.0.0.1 -p ${port} --pid-file ${folder}/pid`.split(' ');
  await using(await startDaemon('dictd', args, { port }), async () => {
    const root = `dict://127.0.0.1:${port}`;
    assert.match(String(await body(`${root}/d:hawser`)), /A thick rope\.\r\n/);
    assert.match(String(await body(`${root}/d:hawse%20pipe:ropes`)), /What it runs through/);
    assert.match(String(await body(`${root}/m:haw:ropes:prefix`)), /^152 2 matches/m);
    assert.equal([(await run(`${root}/show:db`)).status, (await run(`${root}/d:anchor`)).status], [250, 552]);
  });
});

test('gophernicus serves a file and a menu', async () => {
  const root = folderOfNobody();
  writeFileSync(join(root, 'a b.bin'), payload);
  const inetd = createServer({ pauseOnConnect: true }, (socket) => {
    const args = `-h 127.0.0.1 -p ${port} -r ${root} -nv -nm -ns -nu -nx`.split(' ');
    spawn('/usr/sbin/gophernicus', args, { stdio: [socket, socket, 'ignore'], uid: NOBODY, gid: NOBODY });
    socket.destroy();
  });
  const { url, port, close } = await listen(inetd, { scheme: 'gopher' });
  assert.ok(payload.equals(await body(`${url}/9/a%20b.bin`)));
  assert.is((await body(url)).toString('latin1'), await curl(url));
  await close();
});

test('tftpd-hpa takes a file and gives it back, also past block 65,535', async () => {
  const [root, port] = [folderOfNobody(), await freePort()];
  const url = `tftp://127.0.0.1:${port}`;
  const ready = () => run(`${url}/missing`, { replyTimeoutMs: 200 }).catch((error) => error.code === Code.TftpNotFound);
  const args = `-L -4 -a 127.0.0.1:${port} -u nobody -c -s ${root}`.split(' ');
  await using(await startDaemon('in.tftpd', args, { ready }), async () => {
    for (const tftp of [{ negotiate: false }, { blockSize: 10_000 }, { blockSize: 15 }]) {
      await run(`${url}/file`, { body: payload, tftp });
      assert.ok(payload.equals(await body(`${url}/file`, { tftp })));
      assert.ok(payload.equals(readFileSync(join(root, 'file'))));
    }
    await failure(run(`${url}/key.pem`), Code.TftpPermission, /global read/);
  });
});

test('mosquitto passes messages from a publisher to a subscriber, with and without TLS', async () => {
  const [folder, port, tlsPort] = [folderOfNobody(), await freePort(), await freePort()];
  writeFileSync(join(folder, 'users'), 'anna:secret\n');
  execFileSync('mosquitto_passwd', ['-U', join(folder, 'users')]);
  const configuration = `user nobody\npassword_file ${folder}/users\nlistener ${port} 127.0.0.1
listener ${tlsPort} 127.0.0.1\ncertfile ${folder}/cert.pem\nkeyfile ${folder}/key.pem\n`;
  writeFileSync(join(folder, 'conf'), configuration);
  await using(await startDaemon('mosquitto', ['-c', join(folder, 'conf')], { port: tlsPort }), async () => {
    const login = { auth: { user: 'anna', password: 'secret' }, tls: { ca: certificates().authority.cert } };
    for (const root of [`mqtt://127.0.0.1:${port}/clear`, `mqtts://localhost:${tlsPort}/tls`]) {
      const [messages, heard] = [[], new EventTarget()];
      const onMessage = (...message) => messages.push(message) && heard.dispatchEvent(new Event('message'));
      await run(`${root}/kept`, { ...login, body: 'first', mqtt: { retain: true, qos: 1 } });
      const subscription = run(`${root}/%23`, { ...login, mqtt: { onMessage, maxMessages: 2 } });
      await Promise.race([once(heard, 'message'), subscription]);
      await Promise.all([run(`${root}/large`, { ...login, body: payload }), subscription]);
      assert.equal(
        messages.map(([topic]) => topic.split('/')[1]),
        ['kept', 'large'],
      );
      assert.ok(payload.equals(messages[1][1]));
    }
    await failure(run(`mqtt://127.0.0.1:${port}/a`), Code.WeirdServerReply, /not authorized/);
  });
});

/** What a client sends to a server that opens with `opening`, and gives `answer` once the input matches `enough`. */
async function recorder(scheme, opening, enough, answer) {
  const heard = [];
  function serve(socket) {
    const at = heard.push('') - 1;
    socket.setEncoding('latin1').write(opening, 'latin1');
    socket.on('data', (text) => enough.test((heard[at] += text)) && socket.end(answer, 'latin1'));
  }
  return { ...(await tcpServer(serve, { scheme })), heard };
}

test('TELNET negotiates byte for byte as curl does', async () => {
  const asked = ['\x18', '\x1f', '\x23', '\x27', '\x63'].map((option) => `\xff\xfd${option}`).join('');
  const requests = ['\x18', '\x23', '\x27'].map((option) => `\xff\xfa${option}\x01\xff\xf0`).join('');
  const opening = `${asked}\xff\xfb\x01\xff\xfb\x63${requests}`;
  const { url, heard, close } = await recorder('telnet', opening, /\xff\xfd\x03$/, 'a\xff\xffb\r\0c\r\n');
  const flags = ['TTYPE=vt100', 'XDISPLOC=x:0', 'NEW_ENV=A,b', 'WS=80x24'].flatMap((option) => ['-t', option]);
  const printed = await curl(url, '-u', 'anna:', ...flags);
  const windowSize = { columns: 80, rows: 24 };
  const telnet = { terminalType: 'vt100', displayLocation: 'x:0', environment: { A: 'b' }, windowSize };
  assert.is((await body(url, { telnet, auth: { user: 'anna' } })).toString('latin1'), printed);
  assert.is(heard[1], heard[0]);
  await close();
});

test('an RTSP request is byte for byte that of curl', async () => {
  const { url, heard, close } = await recorder('rtsp', '', /\r\n\r\n$/, 'RTSP/1.0 200 OK\r\nCSeq: 1\r\n\r\n');
  await curl(`${url}/cam`, '-A', 'agent', '-e', 'rtsp://from/', '-u', 'anna:secret', '-H', 'Require: x');
  const auth = { user: 'anna', password: 'secret' };
  await run(`${url}/cam`, { userAgent: 'agent', referer: 'rtsp://from/', auth, headers: { Require: 'x' } });
  assert.is(heard[1], heard[0]);
  await close();
});

test.run();

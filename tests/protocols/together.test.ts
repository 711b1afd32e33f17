import { Code, Easy } from 'hawser';
import { SimPlatform } from 'hawser/sim';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { element, integer, octets } from '../../lib/protocols/ldap/ber.js';
import { ContractChecker } from '../contract/checker.js';
import { simClient } from '../support/sim-client.js';
import { serveFtp } from '../support/sim-ftp.js';
import { readHead, serveHttp } from '../support/sim-http.js';
import { serveHttp2 } from '../support/sim-http2.js';
import { serveImap, servePop3, serveSmtp } from '../support/sim-mail.js';
import { serveSmb, SMB_LOGIN } from '../support/sim-smb.js';
import { serveTftp } from '../support/sim-tftp.js';
import { acceptance, closeFrame, FINAL, frame, TEXT } from './http/websocket/site.js';

const BODY = Array.from({ length: 300 }, (_, at) => `line ${at}\r\n`).join('');
const LIMIT_MS = 600_000;

/** A server that says this once it has heard from the client, and then ends its direction. */
const saying = (port, answer) => (sim, host) =>
  sim.serve(`${host}:${port}`, function* (peer) {
    yield* peer.read();
    peer.send(answer);
    peer.end();
    while (yield* peer.read());
  });

const ldapMessage = (id, tag, ...parts) => element(0x30, [integer(id), element(tag, parts)]);
const ldapResult = (id, tag) => ldapMessage(id, tag, integer(0, 10), octets(''), octets(''));
const ldapEntry = ldapMessage(2, 0x64, octets('o=x'), element(0x30, []));
const mqttMessage = `\x30${String.fromCharCode(0x80 | ((BODY.length + 3) & 127), (BODY.length + 3) >> 7)}\0\x01t${BODY}`;
const definition = `220 hi\r\n250 ok\r\n150 1\r\n151 a\r\n${BODY}.\r\n250 ok\r\n`;

/** By scheme: how to serve it at a host, and the path, the options and the content where they are not the usual ones. */
const PROTOCOLS = {
  http: { serve: (sim, host) => serveHttp(sim, `http://${host}`, { body: BODY }) },
  https: { serve: (sim, host) => serveHttp2(sim, `https://${host}`, { body: BODY }) },
  ws: {
    serve: (sim, host) =>
      sim.serve(`${host}:80`, function* (peer) {
        peer.send(acceptance(yield* readHead(peer)));
        peer.send(Buffer.concat([frame(FINAL | TEXT, BODY), closeFrame()]));
        yield* peer.read();
      }),
  },
  ftp: { serve: (sim, host) => serveFtp(sim, `${host}:21`, { read: () => Buffer.from(BODY) }) },
  smtp: {
    serve: (sim, host) => serveSmtp(sim, `smtp://${host}`),
    options: { body: BODY, mail: { to: ['a@b.test'] } },
    content: '',
  },
  imaps: { serve: (sim, host) => serveImap(sim, `imaps://${host}`, () => BODY), path: '/INBOX/;UID=1' },
  pop3: { serve: (sim, host) => servePop3(sim, `pop3://${host}`, () => BODY) },
  dict: { serve: saying(2628, definition), content: definition },
  gopher: { serve: saying(70, BODY) },
  telnet: { serve: saying(23, BODY), options: { body: 'hello' } },
  tftp: { serve: (sim, host) => serveTftp(sim, host, () => BODY) },
  mqtt: { serve: saying(1883, `\x20\x02\0\0\x90\x03\0\x01\0${mqttMessage}\xe0\0`), content: `\0\x01t${BODY}` },
  rtsp: {
    serve: saying(554, `RTSP/1.0 200 OK\r\nCSeq: 1\r\nContent-Length: ${BODY.length}\r\n\r\n${BODY}`),
    options: { method: 'DESCRIBE' },
  },
  ldap: {
    serve: saying(389, Buffer.concat([ldapResult(1, 0x61), ldapEntry, ldapResult(2, 0x65)])),
    content: 'DN: o=x\n\n',
  },
  smb: {
    serve: (sim, host) => serveSmb(sim, `smb://${host}`, () => BODY),
    path: '/share/file',
    options: { auth: SMB_LOGIN },
  },
};

/** A view of `sim` whose servers fall silent for good after `limit` bytes. `meter.bytes` counts what they send. */
function metered(sim, meter, limit) {
  const gate = (sender) => {
    const send = sender.send.bind(sender);
    sender.send = (data, ...rest) => (meter.bytes += data.length) <= limit && send(data, ...rest);
    return sender;
  };
  function* follow(script, peer) {
    if (limit < Infinity) peer.end = peer.close = () => {};
    yield* script(gate(peer));
    if (limit < Infinity) yield* peer.sleep(Infinity);
  }
  return {
    serve: (address, script, options) => sim.serve(address, (peer) => follow(script, peer), options),
    now: () => sim.now(),
    serveDatagrams: (address, onDatagram) => gate(sim.serveDatagrams(address, onDatagram)),
  };
}

/** Runs a transfer of each protocol at once, on a loop of the checker's. Gives how and when each ended, by scheme. */
async function runAll(limits = {}) {
  const sim = new SimPlatform({ latencyMs: [1, 20], splitReads: true, shortWrites: true });
  const [results, schemes] = [{}, new Map()];
  const onDone = ({ easy, code, response }) =>
    Object.assign(results[schemes.get(easy)], { code, content: String(response.content), time: sim.now() });
  const checker = new ContractChecker(sim, { onDone });
  function add(scheme, url, options) {
    const easy = new Easy({ url, timeoutMs: LIMIT_MS, replyTimeoutMs: 0, ...options });
    schemes.set(easy, scheme);
    checker.call(() => checker.multi.add(easy));
    return (results[scheme] = { bytes: 0 });
  }
  sim.files.set('/file', BODY);
  add('file', 'file:///file');
  for (const [scheme, { serve, path = '/1', options }] of Object.entries(PROTOCOLS)) {
    const meter = add(scheme, `${scheme}://${scheme}.test${path}`, options);
    serve(metered(sim, meter, limits[scheme] ?? Infinity), `${scheme}.test`);
  }
  await sim.sleep(2 * LIMIT_MS);
  checker.close();
  await sim.idle();
  checker.checkNothingLeft();
  assert.equal(checker.violations, []);
  return results;
}

function assertFinishedAtOnce(results) {
  for (const [scheme, { code, content, time }] of Object.entries(results)) {
    assert.equal([scheme, code, content], [scheme, Code.Ok, PROTOCOLS[scheme]?.content ?? BODY]);
    assert.ok(time < 5000, `${scheme} took ${time} ms`);
  }
}

let unhindered;

test('all protocols run at once on one externally driven Multi', async () => {
  assertFinishedAtOnce((unhindered = await runAll()));
});

for (const scheme in PROTOCOLS) {
  test(`the others finish while the ${scheme} server stalls half way`, async () => {
    const { [scheme]: stalled, ...others } = await runAll({ [scheme]: unhindered[scheme].bytes / 2 });
    assertFinishedAtOnce(others);
    assert.is(stalled.code, Code.OperationTimedOut);
    assert.ok(stalled.time >= 60_000);
  });
}

/** Has an HTTP server redirect a request with a body to `scheme`. Gives the content, and whether the body went there. */
async function redirected(scheme, status, options, serve = PROTOCOLS[scheme]?.serve) {
  const { sim, get } = simClient();
  const { path = '/1' } = PROTOCOLS[scheme] ?? {};
  const location = scheme === 'file' ? 'file:///file' : `${scheme}://${scheme}.test${path}`;
  sim.files.set('/file', BODY);
  serve?.(sim, `${scheme}.test`);
  serveHttp(sim, 'http://web.test', { status, headers: { Location: location } });
  let uploaded = '';
  const { content } = await get('http://web.test/', {
    ...PROTOCOLS[scheme]?.options,
    body: 'a=1',
    followRedirects: true,
    redirectSchemes: [scheme],
    onDebug: (kind, data) => kind === 'data-out' && (uploaded += data),
    ...options,
  });
  return { content: String(content), sent: uploaded === 'a=1a=1' };
}

for (const scheme of ['file', 'ftp', 'tftp', 'imaps', 'pop3', 'ldap']) {
  test(`a redirect to ${scheme} is a download after a POST, and after a 303`, async () => {
    const download = { content: PROTOCOLS[scheme]?.content ?? BODY, sent: false };
    assert.equal(await redirected(scheme, 307, { method: 'POST' }), download);
    assert.equal(await redirected(scheme, 302), download);
    assert.equal(await redirected(scheme, 303, { upload: true }), download);
  });
}

const silentTelnet = (sim, host) => sim.serve(`${host}:23`, (peer) => peer.sleep(100));

for (const [scheme, serve] of [['file'], ['tftp'], ['smtp'], ['telnet', silentTelnet]]) {
  test(`a redirect to ${scheme} sends the body of an upload, and not that of a POST`, async () => {
    assert.ok((await redirected(scheme, 302, { upload: true }, serve)).sent);
    assert.not.ok((await redirected(scheme, 307, {}, serve)).sent);
  });
}

for (const [scheme, serve] of Object.entries({
  mqtt: saying(1883, '\x20\x02\0\0\xe0\0'),
  rtsp: PROTOCOLS.rtsp.serve,
})) {
  test(`a redirect to ${scheme} sends the body of a POST only if HTTP would`, async () => {
    const sent = async (status, options) => (await redirected(scheme, status, options, serve)).sent;
    assert.equal([await sent(307), await sent(302, { keepPostOn: [302] }), await sent(303)], [true, true, false]);
  });
}

test.run();

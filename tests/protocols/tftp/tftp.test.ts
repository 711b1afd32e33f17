import { Code, Multi } from 'hawser';
import { SimPlatform } from 'hawser/sim';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { failure } from '../../support/failure.js';
import { fuzzAsync } from '../../support/fuzz.js';
import { serveTftp, tftpPacket } from '../../support/sim-tftp.js';

const bytes = (size) => Buffer.from(Array.from({ length: size }, (_, at) => at % 251));

function setUp(body, serverOptions) {
  const sim = new SimPlatform();
  const server = serveTftp(sim, 'boot.test', () => body, serverOptions);
  const multi = new Multi({ platform: sim });
  return { ...server, sim, run: (path, options) => multi.transfer(`tftp://boot.test/${path}`, options) };
}

async function roundTrip(body, serverOptions, tftp) {
  const { run, uploads } = setUp(body, serverOptions);
  assert.ok((await run('a', { tftp })).content.equals(body));
  await run('a', { body, tftp });
  assert.ok(uploads[0].body.equals(body));
}

/** A server that answers the client's packets with these, in turn. */
function answering(answers, options) {
  const sim = new SimPlatform();
  const server = sim.serveDatagrams('boot.test:69', ({ from }) => {
    if (answers.length > 0) server.send(Buffer.from(answers.shift(), 'latin1'), from);
  });
  return new Multi({ platform: sim }).transfer('tftp://boot.test/a', options);
}

test('files of any size go both ways, whether or not the server takes options', async () => {
  for (const size of [0, 1, 511, 512, 513, 2000]) {
    for (const agree of [true, false]) await roundTrip(bytes(size), { agree }, { blockSize: 1000 });
  }
});

test('transfers take a port each from the range of localPort', async () => {
  const { run } = setUp(bytes(2000));
  const [one, two, three] = [1, 2, 3].map(() => run('a', { localPort: [5000, 5001] }));
  await failure(three, Code.InterfaceFailed, 'EADDRINUSE');
  assert.equal([(await one).info.localPort, (await two).info.localPort], [5000, 5001]);
});

test('the request has the name, the mode and the options', async () => {
  const { run, requests } = setUp('x');
  await run('/dir/a%20b');
  await run('a;mode=netascii', { body: 'abc', tftp: { blockSize: 9, retransmitMs: 1500 } });
  await run('a', { tftp: { negotiate: false } });
  assert.equal(
    requests.map((fields) => fields.join()),
    ['/dir/a b,octet,tsize,0,blksize,512,timeout,5', 'a,netascii,tsize,3,blksize,9,timeout,2', 'a,octet'],
  );
});

test('lost and repeated packets change nothing, and a repeat is not answered', async () => {
  let count = 0;
  await roundTrip(bytes(9000), { copies: () => [1, 0, 2, 0, 0][count++ % 5] });
  count = 0;
  await roundTrip(bytes(9000), { copies: () => (count++, 2) });
  assert.is(count, 2 * 19);
});

test('block numbers wrap', async () => {
  const body = bytes(8 * 65_540);
  await roundTrip(body, {}, { blockSize: 8 });
  assert.ok((await setUp(body, { rollover: 1 }).run('a', { tftp: { blockSize: 8 } })).content.equals(body));
});

test('packets from elsewhere are no part of the file', async () => {
  const sim = new SimPlatform();
  const heard = [];
  const otherHost = sim.serveDatagrams('other.test:69', () => heard.push('other host'));
  const otherPort = sim.serveDatagrams('boot.test:70', ({ data }) => heard.push(data.readUInt32BE()));
  const server = sim.serveDatagrams('boot.test:69', ({ data, from }) => {
    const block = data[1] === 1 ? 1 : data[3] + 1;
    if (block < 3) (block === 1 ? otherHost : otherPort).send(tftpPacket(3, block, 'wrong'), from);
    if (block < 3) server.send(tftpPacket(3, block, block === 1 ? 'a'.repeat(512) : 'b'), from);
  });
  assert.match(String((await new Multi({ platform: sim }).transfer('tftp://boot.test/a')).content), /^a{512}b$/);
  await sim.idle();
  assert.equal(heard, [0x0005_0005]);
});

test("each error has libcurl's code and the server's words", async () => {
  const codes = [71, 68, 69, 70, 71, 72, 73, 74, 71, 71];
  for (const [number, code] of codes.entries()) await failure(answering([tftpPacket(5, number, 'Why\0')]), code, /Why/);
});

test('a server that stops, sends too little or breaks the agreement is an error', async () => {
  await failure(answering([tftpPacket(3, 1, 'a'.repeat(512))]), Code.OperationTimedOut, /replyTimeoutMs/);
  await failure(answering([tftpPacket(4, 0)], { body: 'x' }), Code.OperationTimedOut);
  await failure(answering(['\0\x06tsize\x009\0', tftpPacket(3, 1, 'abc')]), Code.PartialFile, /3 of 9 bytes/);
  await failure(answering(['\0\x06blksize\x00513\0']), Code.TftpIllegal, /block size of 513/);
  await failure(answering([tftpPacket(3, 1, 'a'.repeat(513))]), Code.TftpIllegal, /larger/);
});

test('a transfer that fails at this end tells the server', async () => {
  const { run, errors, sim } = setUp(bytes(5000));
  await failure(run('a', { maxBodyBytes: 600 }), Code.FileSizeExceeded);
  await sim.idle();
  assert.equal([errors, sim.stats().sockets], [[0], 0]);
});

test('a name that is missing, too long or holds a NUL is refused before anything is sent', async () => {
  const { run, requests } = setUp('x');
  await failure(run(''), Code.TftpIllegal, /no file/);
  await failure(run('a'.repeat(504)), Code.TftpIllegal, /too long/);
  await failure(run('a%00netascii'), Code.UrlMalformed, /NUL/);
  assert.equal(requests, []);
});

test('a proxy that is set is never bypassed', async () => {
  const { run, requests } = setUp('x');
  await failure(run('a', { proxy: 'socks5://proxy.test' }), Code.NotBuiltIn, /proxy/);
  assert.is(requests.length, 0);
  await run('a', { proxy: 'socks5://proxy.test', noProxy: 'boot.test' });
});

test('no damaged packet escapes as another kind of error', async () => {
  const samples = ['\0\x06blksize\x00512\0tsize\x003\0', tftpPacket(3, 1, 'abc'), tftpPacket(5, 1, 'no\0')];
  await fuzzAsync(samples, (first) => answering([first, samples[1]]));
});

test.run();

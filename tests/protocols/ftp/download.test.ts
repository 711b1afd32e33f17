import { Code, toFile } from 'hawser';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { failure } from '../../support/failure.js';
import { DIGITS, LOGIN, site } from './site.js';

test('a download logs in, fetches, and says QUIT when the Multi closes', async () => {
  const { get, server, multi, sim } = site();
  const { content, status, info } = await get('/a/b/deep');
  assert.equal([String(content), status, info.entryPath, info.bytesDownloaded], ['deep', 226, '/', 4]);
  await multi.close();
  await sim.idle();
  assert.equal(server.commands, [...LOGIN, 'CWD a', 'CWD b', 'EPSV', 'TYPE I', 'SIZE deep', 'RETR deep', 'QUIT']);
  assert.is(sim.stats().sockets, 0);
});

test('a large file arrives whole however the network cuts and delays it', async () => {
  const big = Buffer.from(Array.from({ length: 300_000 }, (_, at) => at % 251));
  for (let seed = 1; seed <= 8; seed++) {
    const simulation = { seed, splitReads: true, shortWrites: true, latencyMs: [1, 30], bufferBytes: 20_000 };
    const { get } = site({ simulation, files: { '/big': big } });
    assert.ok(big.equals((await get('/big', { ftp: { active: seed % 2 === 0 } })).content));
  }
});

test('replies of several lines are read byte by byte', async () => {
  const replies = { greeting: '220-One\r\n 220 two\r\n220 Three', TYPE: '200-Set\r\n200 indeed' };
  assert.is(await site({ simulation: { splitReads: 1 }, replies }).text('/digits'), DIGITS);
});

test('a range stops the server with ABOR, and the connection serves the next request', async () => {
  const { text, sent, server } = site();
  assert.is(await text('/digits', { range: '2-4' }), '234');
  assert.equal(sent(), ['EPSV', 'TYPE I', 'SIZE digits', 'REST 2', 'RETR digits', 'ABOR']);
  assert.is(await text('/digits', { range: '-3' }), '789');
  assert.is(await text('/digits', { range: '6-' }), '6789');
  assert.is(await text('/digits', { range: '8-99' }), '89');
  assert.is(await text('/digits', { range: '0-0' }), '0');
  assert.is(server.peers.length, 1);
});

test('a server that does not answer ABOR costs the connection and not the range', async () => {
  const { text, server } = site({ replies: { *ABOR() {} } });
  assert.is(await text('/digits', { range: '2-4' }), '234');
  assert.is(await text('/digits'), DIGITS);
  assert.is(server.peers.length, 2);
});

test('a range that FTP cannot serve is refused', async () => {
  const { get } = site();
  for (const range of ['0-1,4-5', '5-2', '-', '-0']) await failure(get('/digits', { range }), Code.RangeError, range);
  for (const range of ['11-', '-11']) await failure(get('/digits', { range }), Code.BadDownloadResume, /has 10 bytes/);
  await failure(site({ replies: { SIZE: '500 What?' } }).get('/digits', { range: '-2' }), Code.BadDownloadResume);
});

test('a download resumes with REST, and one that is complete fetches nothing', async () => {
  const { text, sent } = site();
  assert.is(await text('/digits', { resumeFrom: 7 }), '789');
  sent();
  assert.is(await text('/digits', { resumeFrom: 10 }), '');
  assert.equal(sent(), ['EPSV', 'SIZE digits']);
  await failure(site({ replies: { REST: '502 No' } }).get('/digits', { resumeFrom: 7 }), Code.FtpCouldNotUseRest);
});

/** Resumes `/digits` behind `held`, and gives the code and what the file then holds. */
async function resumed(held, replies = {}, options = {}, path = '/digits') {
  const { sim, get } = site({ replies });
  sim.files.set('/part', held);
  const { code = 0 } = await get(path, { content: toFile('/part', { resume: true }), ...options }).catch((e) => e);
  return [code, String(sim.files.get('/part'))];
}

test('a part is added to only if the size and the time are those that it came with', async () => {
  const { info } = await site().get('/digits', { content: toFile('/part', { resume: true }) });
  const options = { resumeVersion: info.fileVersion };
  assert.equal(await resumed('abcd', {}, options), [0, 'abcd456789']);
  assert.equal(await resumed('abcd', { MDTM: '213 20210102030405' }, options), [0, DIGITS]);
  assert.equal(await resumed('abcdefghij', { MDTM: '213 20210102030405' }, options), [0, DIGITS]);
  assert.equal(await resumed('abcd', { MDTM: '500 What?' }, { resumeVersion: { size: 11 } }), [0, DIGITS]);
});

test('without SIZE, a part that is longer than the file is still found out', async () => {
  const replies = { SIZE: '500 What?' };
  assert.equal(await resumed('0123', replies), [0, DIGITS]);
  assert.equal(await resumed(DIGITS, replies), [0, DIGITS]);
  assert.equal(await resumed(`${DIGITS}a`, replies), [Code.BadDownloadResume, `${DIGITS}a`]);
});

test('more than the rest is an error if the server ignored REST, and none if the file grew', async () => {
  assert.is((await resumed('0123', { REST: '350 Noted' }))[0], Code.BadDownloadResume);
  const sizes = [8, 10];
  assert.equal(await resumed('0123', { SIZE: (session) => session.say(`213 ${sizes.shift()}`) }), [0, DIGITS]);
});

test('a listing and a text are not resumed, since the part does not give their offset', async () => {
  for (const path of ['/', '/digits;type=a']) {
    assert.equal(await resumed('0123', {}, {}, path), [Code.BadDownloadResume, '0123']);
  }
});

test('a cut download is an error, by SIZE, by the size in the 150 reply, or by the last reply', async () => {
  await failure(site({ replies: { SIZE: '213 11' } }).get('/digits'), Code.PartialFile, /10 of 11 bytes/);
  const sends = (...lines) => site({ replies: { SIZE: '500 What?', RETR: (session) => session.sendData(...lines) } });
  await failure(sends('abc', '150 Opening (9 bytes)').get('/digits'), Code.PartialFile, /3 of 9 bytes/);
  await failure(sends('abc', '150 Opening', '451 Disk error').get('/digits'), Code.PartialFile, /451 Disk error/);
});

test('a file that has grown is read to its end, and ignoreContentLength asks for no size', async () => {
  assert.is(await site({ replies: { SIZE: '213 4' } }).text('/digits'), DIGITS);
  const { text, sent } = site();
  assert.is(await text('/digits', { ignoreContentLength: true }), DIGITS);
  assert.equal(sent(), ['EPSV', 'TYPE I', 'RETR digits']);
});

test("each refusal has libcurl's code and the server's words, and keeps the connection", async () => {
  const refusals = [
    [{ SIZE: '550 Gone' }, Code.RemoteFileNotFound],
    [{ RETR: '550 Gone' }, Code.RemoteFileNotFound],
    [{ RETR: '451 Gone' }, Code.FtpCouldNotRetrieveFile],
    [{ TYPE: '504 Gone' }, Code.FtpCouldNotSetType],
    [{ CWD: '550 Gone' }, Code.RemoteAccessDenied],
    [{ EPSV: '500 No', PASV: '500 Gone' }, Code.FtpWeirdPasvReply],
  ];
  for (const [replies, code] of refusals) {
    const { get, server } = site({ replies });
    await failure(get('/a/near'), code, /\d{3} Gone/);
    await failure(get('/a/near'), code);
    assert.is(server.peers.length, 1);
  }
});

test('a file over maxBodyBytes is not asked for', async () => {
  const { get, sent } = site();
  await failure(get('/digits', { maxBodyBytes: 9 }), Code.FileSizeExceeded, /maxBodyBytes/);
  assert.equal(sent(), ['EPSV', 'TYPE I', 'SIZE digits']);
});

test('text comes with LF, and the type in the URL wins over the option', async () => {
  const { text } = site({ simulation: { splitReads: 1 }, files: { '/text': 'a\r\nb\rc\r' } });
  assert.is(await text('/text', { ftp: { ascii: true } }), 'a\nb\rc\r');
  assert.is(await text('/text;type=A'), 'a\nb\rc\r');
  assert.is(await text('/text;type=i', { ftp: { ascii: true } }), 'a\r\nb\rc\r');
});

test('a directory is listed with LIST, NLST or a command of your own', async () => {
  const { text, sent } = site({ replies: { MLSD: (session) => session.sendData('type=file; near\r\n') } });
  assert.is(await text('/a/'), '-rw-r--r-- near\n');
  assert.equal(sent(), ['CWD a', 'EPSV', 'TYPE A', 'LIST']);
  assert.is(await text('/a/', { listOnly: true }), 'near\n');
  assert.is(await text('/a/;type=d'), 'near\n');
  assert.is(await text('/a/', { method: 'MLSD' }), 'type=file; near\n');
  assert.is(await site({ replies: { LIST: '450 No files' } }).text('/'), '');
  await failure(site({ replies: { LIST: '550 Denied' } }).get('/'), Code.FtpCouldNotRetrieveFile, /Denied/);
});

test('noBody gives the size and the time as headers', async () => {
  const { headers, info, content } = await site().get('/digits', { noBody: true });
  assert.equal(Object.fromEntries(headers), {
    'Last-Modified': 'Thu, 02 Jan 2020 03:04:05 GMT',
    'Content-Length': '10',
    'Accept-ranges': 'bytes',
  });
  assert.equal([info.fileTime, content.length], [new Date('2020-01-02T03:04:05Z'), 0]);
});

test('a time condition decides whether the file comes', async () => {
  const { get } = site();
  const [before, at] = [new Date('2020-01-02T03:04:04Z'), new Date('2020-01-02T03:04:05Z')];
  const outcome = async (timeCondition) => {
    const { content, info } = await get('/digits', { timeCondition });
    return [content.length, Boolean(info.conditionUnmet)];
  };
  assert.equal(await outcome({ modifiedSince: before }), [10, false]);
  assert.equal(await outcome({ modifiedSince: at }), [0, true]);
  assert.equal(await outcome({ unmodifiedSince: at }), [10, false]);
  assert.equal(await outcome({ unmodifiedSince: before }), [0, true]);
});

test('a slow receiver holds the server back, for longer than a reply may take', async () => {
  const { get, sim, server } = site({ files: { '/big': Buffer.alloc(3_000_000) } });
  let [count, mostUnread] = [0, 0];
  const onData = (chunk) => {
    count += chunk.length;
    mostUnread = Math.max(mostUnread, server.dataPeers[0].backlog);
    return sim.sleep(5000);
  };
  await get('/big', { onData, replyTimeoutMs: 2000 });
  assert.is(count, 3_000_000);
  assert.ok(mostUnread > 0 && mostUnread < 1_000_000);
});

test.run();

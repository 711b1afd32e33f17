import { Code, Multi } from 'hawser';
import { SimPlatform } from 'hawser/sim';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { failure } from '../../support/failure.js';
import { assertLinear } from '../../support/fuzz.js';
import { serveImap } from '../../support/sim-mail.js';
import { converse, fuzzServer, againstCannedReply, replay, replayOnce, serverSide } from '../../support/transcript.js';

const root = 'imap://host.test:99';
const hello = 'S: * PREAUTH hi\nC: A001 CAPABILITY\nS: * CAPABILITY IMAP4rev1\nS: A001 OK';
const select = 'C: A002 SELECT INBOX\nS: * 2 EXISTS\nS: * OK [UIDVALIDITY 7] see {3}\nS: A002 OK';
const logout = (count) => `C: A00${count} LOGOUT\nS: * BYE\nS: A00${count} OK`;
const fetch = `
  C: A003 UID FETCH 5 BODY[]
  S: * 1 FETCH (FLAGS (\\Seen))
  S: * 2 FETCH (UID 5 BODY[] {14}
  S: A003 NO fake
  S:  FLAGS (\\Seen))
  S: A003 OK`;
const text = async (response) => String((await response).content);

test('a fetch gives the message alone, whatever it says and whatever surrounds it', async () => {
  const response = replay(`${root}/INBOX;UIDVALIDITY=7/;UID=5`, {}, [hello, select, fetch, logout(4)]);
  assert.is(await text(response), 'A003 NO fake\r\n');
});

test('a part of a message may come as a quoted string', async () => {
  const part = 'C: A003 FETCH 2 BODY[1.2]<0.9>\nS: * 2 FETCH (BODY[1.2]<0> "a\\"b")\nS: A003 OK';
  const url = `${root}/INBOX/;MAILINDEX=2/;section=1.2/;PARTIAL=0.9`;
  assert.is(await text(replay(url, {}, [hello, select, part, logout(4)])), 'a"b');
});

test('a message that is missing, stale, cut or not confirmed is an error', async () => {
  const get = (path, ...steps) => replayOnce(`${root}/INBOX${path}/;UID=5`, {}, [hello, select, ...steps]);
  const ask = 'C: A003 UID FETCH 5 BODY[]';
  await failure(get('', ask, 'S: A003 OK Nothing', logout(4)), Code.RemoteFileNotFound, /Nothing/);
  await failure(get(';UIDVALIDITY=6', logout(3)), Code.RemoteFileNotFound, /UIDVALIDITY is now 7/);
  await failure(get('', ask, 'S: * 2 FETCH (BODY[] {50}\nS: abc\nCLOSE'), Code.PartialFile, /45 bytes to come/);
  await failure(get('', fetch.replace('A003 OK', 'A003 NO Disk'), logout(4)), Code.WeirdServerReply, /NO Disk/);
  await failure(get('', ask, 'S: * BYE Going down\nCLOSE'), Code.RecvError, /Going down/);
});

test('a listing holds its own responses, with their literals', async () => {
  const list = 'C: A002 LIST "a\\"b" *\nS: * 3 EXISTS\nS: * LIST () "/" {3}\nS: + x\nS: A002 OK';
  assert.is(await text(replay(`${root}/a%22b`, {}, [hello, list, logout(3)])), '* LIST () "/" {3}\r\n+ x\r\n');
});

test('a literal in a response that nobody asked for is not taken for the end of the command', async () => {
  const search = 'C: A003 SEARCH FROM "b"\nS: * 1 FETCH (X {9}\nS: A003 NO\nS: )\nS: * SEARCH 1 2\nS: A003 OK';
  const response = replay(`${root}/INBOX?FROM%20%22b%22`, {}, [hello, select, search, logout(4)]);
  assert.is(await text(response), '* SEARCH 1 2\r\n');
});

test('a command of your own gives its responses whole, or as libcurl trims them', async () => {
  const run = (messages, terse) => {
    const method = `FETCH ${messages} BODY[]`;
    const exchange = `C: A003 ${method}\nS: * 1 FETCH (BODY[] {2}\nS: hi)\nS: A003 OK`;
    return text(replay(`${root}/INBOX`, { method, mail: { terse } }, [hello, select, exchange, logout(4)]));
  };
  assert.is(await run('1:2', false), '* 1 FETCH (BODY[] {2}\r\nhi)\r\n');
  assert.is(await run('1', true), '* 1 FETCH (BODY[] {2}\r\nhi');
  assert.is(await run('1:2', true), '');
  const refused = replayOnce(root, { method: 'DELETE x' }, [hello, 'C: A002 DELETE x\nS: A002 NO Busy', logout(3)]);
  await failure(refused, Code.QuoteError, /DELETE: NO Busy/);
});

test('a mailbox is selected once, and again after a command has left it', async () => {
  const done = (tag, command) => `C: ${tag} ${command}\nS: ${tag} OK`;
  const commands = ['NOOP', 'CLOSE', 'SELECT INBOX', 'CHECK'].map((command, at) => done(`A00${at + 3}`, command));
  await converse([hello, select, ...commands, logout(7)], async (multi) => {
    for (const method of ['NOOP', 'CLOSE', 'CHECK']) await multi.transfer(`${root}/INBOX`, { method });
  });
});

test('a body is appended with its flags, to a mailbox whose name is in modified UTF-7', async () => {
  const append = 'C: A002 APPEND "Entw&APw-rfe &- Co" (\\Draft $Junk) {2}\nS: + go\nC: Hi';
  const options = { body: 'Hi', mail: { flags: ['\\Draft', '$Junk'] } };
  const url = `${root}/Entw%C3%BCrfe%20&%20Co`;
  await replay(url, options, [hello, append, 'S: A002 OK', logout(3)]);
  await failure(replayOnce(url, options, [hello, append, 'S: A002 NO Quota', logout(3)]), Code.UploadFailed, /Quota/);
  await failure(replayOnce(url, options, [hello, append, 'CLOSE']), Code.RecvError);
  await failure(replayOnce(url, { body: () => null }, [hello, logout(2)]), Code.UploadFailed, /size/);
});

test('LOGIN quotes what is not an atom, and is not sent where it is disabled', async () => {
  const auth = { user: 'a b', password: 'é"\\' };
  const greeting = hello.replace('PREAUTH', 'OK');
  const login = 'C: A002 LOGIN "a b" "\xc3\xa9\\"\\\\"\nS: A002 NO Wrong';
  await failure(replayOnce(root, { auth }, [greeting, login]), Code.LoginDenied, /Wrong/);
  await failure(replayOnce(root, { auth }, greeting.replace('rev1', ' LOGINDISABLED')), Code.LoginDenied, /no allowed/);
  await failure(replayOnce(root, { auth: { user: 'a\r\nA3 NOOP' } }, greeting), Code.UrlMalformed, /user name/);
});

test('a URL that could add to a command is refused before anything is sent', async () => {
  const paths = ['a%0d%0aA2%20NOOP', 'a?x%0a', 'a;UID=1%20FLAGS', 'a;UID=1;UID=2', 'a;SECTION=]', 'a;X=1', ';UID=1'];
  for (const path of paths) await failure(replayOnce(`${root}/${path}`, {}, []), Code.UrlMalformed);
});

test('a connection is reused only for the same login', async () => {
  const sim = new SimPlatform();
  const { peers } = serveImap(sim, 'imaps://mail.test', (mailbox) => mailbox);
  const multi = new Multi({ platform: sim });
  for (const login of ['a:1@', 'a:1@', 'a:2@', 'b:1@', '']) await multi.transfer(`imaps://${login}mail.test/x/;UID=1`);
  assert.is(peers.length, 4);
});

test('no damaged response escapes as another kind of error, and a long listing costs linear work', async () => {
  await fuzzServer(`${root}/INBOX/;UID=5`, {}, [hello, select, fetch]);
  await fuzzServer(`${root}/INBOX`, { method: 'NOOP' }, [hello, select, fetch]);
  const listing = (size) => [serverSide(hello), `${'* LIST () "/" {1}\r\nx\r\n'.repeat(size)}A002 OK\r\n`];
  await assertLinear(listing, (pieces) => againstCannedReply(pieces, root), { size: 200 });
});

test.run();

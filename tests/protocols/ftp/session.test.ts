import { Code, Easy } from 'hawser';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { failure } from '../../support/failure.js';
import { DIGITS, site } from './site.js';

const directoryCommands = (commands) => commands.filter((command) => /^(CWD|MKD|RETR|LIST|DELE)/.test(command));

test('credentials are sent as UTF-8, and another login gets another connection', async () => {
  const { get, server } = site();
  await get('ftp://j%C3%B6:p%40ss@ftp.test/digits');
  assert.equal(server.commands.slice(0, 2), ['USER j\xc3\xb6', 'PASS p@ss']);
  assert.ok((await get('/digits', { auth: { user: 'jö', password: 'p@ss' } })).info.connectionReused);
  assert.not((await get('/digits', { auth: { user: 'jö', password: 'other' } })).info.connectionReused);
});

test('a refused login gives the words of the server, and not the password', async () => {
  const error = await failure(
    site({ password: 'right' }).get('ftp://me:wrong@ftp.test/'),
    Code.LoginDenied,
    /530 Login/,
  );
  assert.not.match(error.message, 'wrong');
});

test('an account is sent when the server asks for one', async () => {
  const replies = { PASS: '332 Account?', ACCT: '230 Welcome' };
  const { get, sent } = site({ replies });
  await get('/', { noBody: true, ftp: { account: 'sales' } });
  assert.equal(sent(), ['ACCT sales']);
  await failure(get('/'), Code.LoginDenied, /ftp\.account/);
  replies.ACCT = '530 Unknown';
  await failure(get('/', { ftp: { account: 'other' } }), Code.FtpWeirdPassReply, /530 Unknown/);
});

test('the alternative to USER is tried once', async () => {
  const { get, sent } = site({ replies: { USER: '530 No', SITE: '230 Welcome' } });
  await get('/', { noBody: true, ftp: { alternativeToUser: 'SITE AUTH' } });
  assert.equal(sent(), ['SITE AUTH']);
  await failure(get('/', { ftp: { alternativeToUser: 'USER other' } }), Code.LoginDenied);
});

test('a greeting may say "wait" or "logged in", and nothing else but "ready"', async () => {
  assert.is(await site({ replies: { greeting: '120 Soon\r\n220 Ready' } }).text('/digits'), DIGITS);
  assert.is(await site({ replies: { greeting: '230 Come in', USER: '503 Again?' } }).text('/digits'), DIGITS);
  await failure(site({ replies: { greeting: '500 What' } }).get('/'), Code.WeirdServerReply, /500 What/);
  await failure(site({ replies: { greeting: '421 Too many' } }).get('/'), Code.OperationTimedOut, /421 Too many/);
});

test('OS/400 is told to use paths', async () => {
  const replies = { PWD: '257 "QGPL"', SYST: '215  OS/400 V7', SITE: '250 Set' };
  const { get, sent } = site({ replies });
  await get('/', { noBody: true });
  assert.equal(sent(), ['SYST', 'SITE NAMEFMT 1']);
});

test('each directory method reaches the file in its own way', async () => {
  const commandsFor = async (path, directoryMethod) => {
    const { get, sent } = site();
    await get(path, { ftp: { directoryMethod } });
    return directoryCommands(sent());
  };
  assert.equal(await commandsFor('//a//b/deep', 'multicwd'), ['CWD /', 'CWD a', 'CWD b', 'RETR deep']);
  assert.equal(await commandsFor('/%2Fa/b/deep', 'singlecwd'), ['CWD /a/b', 'RETR deep']);
  assert.equal(await commandsFor('/a/b/deep', 'nocwd'), ['RETR a/b/deep']);
  assert.equal(await commandsFor('/a/b/', 'nocwd'), ['LIST a/b']);
});

test('a reused connection changes directory only as far as it must', async () => {
  const { get, sent } = site();
  for (const path of ['/a/near', '/a/near', '/a/b/deep', '//a/near', '/digits']) await get(path);
  assert.is(
    directoryCommands(sent()).join(),
    'CWD a,RETR near,RETR near,CWD /,CWD a,CWD b,RETR deep,CWD /,CWD a,RETR near,CWD /,RETR digits',
  );
});

test('a path that fails half way leaves no wrong idea of the directory', async () => {
  const { get, text } = site();
  await failure(get('/a/missing/x'), Code.RemoteAccessDenied, /"missing"/);
  assert.is(await text('/digits'), DIGITS);
});

test('where the server names no entry path, a request from there gets a new connection', async () => {
  const { text, server } = site({ replies: { PWD: '500 What?' } });
  assert.is(await text('/a/near'), 'near');
  assert.is(await text('/digits'), DIGITS);
  assert.is(server.peers.length, 2);
});

test('missing directories are made when asked for', async () => {
  const { get, sent } = site();
  await get('/a/x/file', { body: '', ftp: { createDirectories: true } });
  assert.equal(directoryCommands(sent()), ['CWD a', 'CWD x', 'MKD x', 'CWD x']);
  const locked = site({ replies: { MKD: '550 Read only' } });
  await failure(locked.get('/x/', { ftp: { createDirectories: true } }), Code.RemoteAccessDenied, /Read only/);
});

test('your own commands go after the login, before the transfer and after it', async () => {
  const { get, sent, server } = site();
  const commands = { afterLogin: ['NOOP 1', '*BAD'], beforeTransfer: ['NOOP 2'], afterTransfer: ['DELE near'] };
  await get('/a/near', { ftp: { commands } });
  assert.is(sent().join(), 'NOOP 1,BAD,CWD a,EPSV,TYPE I,NOOP 2,SIZE near,RETR near,DELE near');
  assert.not(server.files.has('/a/near'));
  await failure(get('/digits', { ftp: { commands: { afterLogin: ['BAD'] } } }), Code.QuoteError, /BAD.*500/);
});

test('commands after the transfer are not sent when it fails, and follow a range', async () => {
  const ftp = { commands: { afterTransfer: ['DELE digits'] } };
  const cut = site({ replies: { SIZE: '213 11' } });
  await failure(cut.get('/digits', { ftp }), Code.PartialFile);
  assert.ok(cut.server.files.has('/digits'));
  const { status } = await site().get('/digits', { ftp, range: '1-2' });
  assert.is(status, 250);
});

test('your commands neither depend on the last request nor mislead the next', async () => {
  const { get, text, sent } = site();
  await get('/a/near');
  assert.is(await text('/deep', { ftp: { commands: { afterLogin: ['CWD a/b'], afterTransfer: ['TYPE A'] } } }), 'deep');
  sent();
  assert.is(await text('/digits'), DIGITS);
  assert.equal(sent().slice(0, 3), ['CWD /', 'EPSV', 'TYPE I']);
});

test('a CR or LF never becomes a second command', async () => {
  const { get, sent } = site();
  for (const url of ['/x%0D%0ADELE%20digits', '/x%0A/y', '/%00', 'ftp://a%0D%0ADELE@ftp.test/']) {
    await failure(get(url), Code.UrlMalformed);
  }
  await failure(get('/', { auth: { user: 'a', password: 'b\r\nDELE digits' } }), Code.UrlMalformed, /password/);
  await failure(get('/', { method: 'LIST\r\nDELE digits' }), Code.UrlMalformed);
  for (const ftp of [{ account: 'a\nb' }, { alternativeToUser: 'a\rb' }, { commands: { afterLogin: ['a\r\nb'] } }]) {
    assert.throws(() => new Easy({ ftp }), /no CR, LF or NUL/);
  }
  assert.equal(directoryCommands(sent()), []);
});

test('an endless reply hits a limit, and a silent server a time-out', async () => {
  const endless = (piece) => ({
    *CWD({ peer }) {
      for (;;) {
        peer.send(piece);
        yield* peer.drain();
      }
    },
  });
  await failure(site({ replies: endless('250-more\r\n'.repeat(100)) }).get('/a/'), Code.TooLarge, /maxHeaderBytes/);
  await failure(site({ replies: endless('x'.repeat(1000)) }).get('/a/'), Code.TooLarge);
  await failure(site({ replies: { *CWD() {} } }).get('/a/'), Code.OperationTimedOut, /replyTimeoutMs/);
});

test('a reused connection that the server drops, with or without 421, is replaced', async () => {
  for (const lastWords of ['', '421 Idle for too long\r\n']) {
    let requests = 0;
    const replies = {
      EPSV(session) {
        if (++requests !== 2) return session.EPSV();
        session.peer.send(lastWords);
        session.peer.close();
      },
    };
    const { get } = site({ replies });
    await get('/digits');
    const { content, info } = await get('/digits');
    assert.equal([String(content), info.retries], [DIGITS, 1]);
  }
});

test.run();

import { Code, Multi } from 'hawser';
import { SimPlatform } from 'hawser/sim';
import { test } from 'uvu';
import { failure } from '../../support/failure.js';
import { serveSmtp } from '../../support/sim-mail.js';
import { replay, replayOnce } from '../../support/transcript.js';

// `secure` offers a mechanism that the clear text did not, which shows that the first offer was forgotten.
const protocols = {
  smtp: {
    offer: 'S: 220 hi\nC: EHLO me\nS: 250-hi\nS: 250 STARTTLS',
    ask: 'C: STARTTLS',
    yes: 'S: 220 go',
    no: 'S: 454 Not now',
    secure:
      'C: EHLO me\nS: 250-hi\nS: 250 AUTH PLAIN\nC: AUTH PLAIN AHUAcA==\nS: 235 ok\nC: HELP\nS: 214 a\nC: QUIT\nCLOSE',
    clear: 'C: HELP\nS: 214 a\nC: QUIT\nCLOSE',
  },
  imap: {
    offer: 'S: * OK hi\nC: A001 CAPABILITY\nS: * CAPABILITY IMAP4rev1 STARTTLS\nS: A001 OK',
    ask: 'C: A002 STARTTLS',
    yes: 'S: A002 OK',
    no: 'S: A002 NO Not now',
    secure: `C: A003 CAPABILITY\nS: * CAPABILITY AUTH=PLAIN\nS: A003 OK\nC: A004 AUTHENTICATE PLAIN AHUAcA==\nS: A004 OK
      C: A005 LIST "me" *\nS: A005 OK\nC: A006 LOGOUT\nCLOSE`,
    clear: 'C: A003 LOGIN u p\nS: A003 OK\nC: A004 LIST "me" *\nS: A004 OK\nC: A005 LOGOUT\nCLOSE',
  },
  pop3: {
    offer: 'S: +OK hi\nC: CAPA\nS: +OK\nS: USER\nS: STLS\nS: .',
    ask: 'C: STLS',
    yes: 'S: +OK',
    no: 'S: -ERR Not now',
    secure:
      'C: CAPA\nS: +OK\nS: SASL PLAIN\nS: .\nC: AUTH PLAIN AHUAcA==\nS: +OK\nC: RETR me\nS: +OK\nS: .\nC: QUIT\nCLOSE',
    clear: 'C: USER u\nS: +OK\nC: PASS p\nS: +OK\nC: RETR me\nS: +OK\nS: .\nC: QUIT\nCLOSE',
  },
};

for (const [scheme, { offer, ask, yes, no, secure, clear }] of Object.entries(protocols)) {
  const url = `${scheme}://u:p@host.test:99/me`;
  const [trying, requiring] = ['try', 'require'].map((startTls) => ({ startTls, mail: { initialResponse: true } }));

  test(`${scheme} starts TLS before the login, and asks again what the server can do`, async () => {
    await replay(url, requiring, [offer, ask, yes, 'TLS', secure]);
  });

  test(`${scheme} goes on in clear text only if TLS is not required`, async () => {
    await replay(url, trying, [offer, ask, no, clear]);
    await failure(replayOnce(url, requiring, [offer, ask, no]), Code.UseSslFailed, /Not now/);
    await failure(replayOnce(url, requiring, offer.replace(/ST(ART)?T?LS/, 'X')), Code.UseSslFailed, /no such offer/);
  });

  test(`${scheme} refuses what comes behind the reply to STARTTLS`, async () => {
    for (const reply of [yes, no]) {
      await failure(replayOnce(url, trying, [offer, ask, reply, yes]), Code.WeirdServerReply, /more behind/);
    }
  });
}

test('a PREAUTH greeting does not get round required TLS', async () => {
  const transcript = protocols.imap.offer.replace('* OK', '* PREAUTH');
  await failure(replayOnce('imap://host.test:99', { startTls: 'require' }, transcript), Code.UseSslFailed);
});

test('a clear connection is not reused where TLS is required', async () => {
  const sim = new SimPlatform();
  serveSmtp(sim, 'smtp://mail.test');
  const multi = new Multi({ platform: sim });
  for (const startTls of [undefined, 'try']) await multi.transfer('smtp://mail.test', { startTls });
  await failure(multi.transfer('smtp://mail.test', { startTls: 'require' }), Code.UseSslFailed);
});

test('a connection that was upgraded without a check is not reused by a transfer that checks', async () => {
  const sim = new SimPlatform();
  sim.serve('mail.test:25', function* (peer) {
    peer.send('220 hi\r\n');
    for (;;) {
      const line = yield* peer.line();
      peer.send('250-hi\r\n250 STARTTLS\r\n');
      if (line === 'STARTTLS') yield* peer.startTls({ trusted: false });
    }
  });
  const multi = new Multi({ platform: sim });
  await multi.transfer('smtp://mail.test', { startTls: 'require', tls: { verify: false } });
  await failure(multi.transfer('smtp://mail.test', { startTls: 'require' }), Code.PeerFailedVerification);
});

test.run();

import { Code } from 'hawser';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { failure } from '../../support/failure.js';
import { fuzzAsync } from '../../support/fuzz.js';
import { againstCannedReply, replay, replayOnce, serverSide } from '../../support/transcript.js';

const url = 'smtp://host.test:99/me';
const auth = { user: 'tim', password: 'tanstaaftanstaaf' };
const base64 = (text) => Buffer.from(text, 'latin1').toString('base64');
const offering = (mechanisms) => `S: 220 ready\nC: EHLO me\nS: 250-hi\nS: 250 AUTH ${mechanisms}`;
const asks = (text = '') => `S: 334 ${base64(text)}`;
const says = (text) => `C: ${base64(text)}`;
const welcome = 'S: 235 in\nC: HELP\nS: 214 none\nC: QUIT\nS: 221 bye';
const plain = ['C: AUTH PLAIN', asks(), says('\0tim\0tanstaaftanstaaf')];
const logsIn = (mechanisms, options, ...steps) => replay(url, options, [offering(mechanisms), ...steps, welcome]);

const DIGEST_OFFER = 'realm="a\\"b",nonce="OA6MG9tEQGm2hh",qop="auth,auth-int",algorithm=md5-sess,charset=utf-8';
const NTLM_OFFER = `NTLMSSP\0\x02\0\0\0${'\0'.repeat(8)}\x01\x02\x88\0nonce678${'\0'.repeat(8)}\x10\0\x10\0\x30\0\0\0\x07\0\x08\0time5678\0\0\0\0`;

test('the best mechanism is taken, and CRAM-MD5 gives the digest of RFC 2195', async () => {
  const challenge = asks('<1896.697170952@postoffice.reston.mci.net>');
  const response = says('tim b913a602c7eda7a495b4e6e7334d3890');
  await logsIn('LOGIN PLAIN CRAM-MD5', { auth }, 'C: AUTH CRAM-MD5', challenge, response);
});

test('login options choose the mechanism, and the first message can go with the command', async () => {
  const mail = { loginOptions: 'AUTH=LOGIN' };
  await logsIn('PLAIN LOGIN', { auth, mail }, 'C: AUTH LOGIN', asks(), says('tim'), asks(), says(auth.password));
  const atOnce = { auth, mail: { initialResponse: true, authorizeAs: 'boss' } };
  await logsIn('PLAIN', atOnce, `C: AUTH PLAIN ${base64('boss\0tim\0tanstaaftanstaaf')}`);
  await failure(replayOnce(url, { auth, mail }, offering('PLAIN')), Code.LoginDenied, /offers PLAIN/);
});

test('a token goes by OAUTHBEARER or XOAUTH2, and EXTERNAL only when it is asked for', async () => {
  const options = { auth: { user: 'a,b', bearer: 'T' } };
  const message = 'n,a=a=2Cb,\x01host=host.test\x01port=99\x01auth=Bearer T\x01\x01';
  await logsIn('PLAIN XOAUTH2 OAUTHBEARER', options, 'C: AUTH OAUTHBEARER', asks(), says(message));
  await logsIn('PLAIN XOAUTH2', options, 'C: AUTH XOAUTH2', asks(), says('user=a,b\x01auth=Bearer T\x01\x01'));
  await logsIn('EXTERNAL PLAIN', { auth }, ...plain);
  const external = { auth: { user: 'tim' }, mail: { loginOptions: 'AUTH=EXTERNAL' } };
  await logsIn('EXTERNAL PLAIN', external, 'C: AUTH EXTERNAL', asks(), says('tim'));
});

test('a malformed challenge cancels the exchange for the next mechanism, and a refusal is final', async () => {
  await logsIn('DIGEST-MD5 PLAIN', { auth }, 'C: AUTH DIGEST-MD5', asks('x=y'), 'C: *\nS: 501 off', ...plain);
  const refused = [offering('PLAIN LOGIN'), ...plain, 'S: 535 Not you'];
  await failure(replayOnce(url, { auth }, refused), Code.LoginDenied, /Not you/);
});

test('a server that cannot prove that it knows the password is refused', async () => {
  const said = serverSide([offering('DIGEST-MD5'), asks(DIGEST_OFFER), asks('rspauth=00'), welcome]);
  await failure(againstCannedReply([said], url, { auth }), Code.LoginDenied, /did not prove/);
});

test('no damaged challenge escapes as another kind of error', async () => {
  const scripts = {
    'DIGEST-MD5': [DIGEST_OFFER, (text) => [asks(text)]],
    NTLM: [NTLM_OFFER, (text) => [asks(), asks(text)]],
  };
  for (const [mechanism, [sample, steps]] of Object.entries(scripts)) {
    const meet = (text) =>
      againstCannedReply([serverSide([offering(mechanism), ...steps(text), welcome])], url, { auth });
    assert.is((await meet(sample)).status, 214);
    await fuzzAsync([sample], meet);
  }
});

test.run();

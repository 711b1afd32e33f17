import { Code, Easy, Multi } from 'hawser';
import { SimPlatform } from 'hawser/sim';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { failure } from '../../support/failure.js';
import { assertLinear } from '../../support/fuzz.js';
import { everySplit } from '../../support/splits.js';
import { converse, fuzzServer, againstCannedReply, replay, replayOnce, serverSide } from '../../support/transcript.js';

const byte = String.fromCharCode;
/** A long length takes four bytes, as Active Directory writes them. */
function ber(tag, ...parts) {
  const { length } = parts.join('');
  return (
    byte(tag, ...(length < 128 ? [length] : [0x84, 0, length >> 16, (length >> 8) & 255, length & 255])) +
    parts.join('')
  );
}
const text = (value) => ber(4, value);
const message = (id, operation) => ber(0x30, ber(2, byte(id)), operation);
const result = (id, tag, code = 0, words = '', more = '') => [
  'S',
  message(id, ber(tag, ber(10, byte(code)), text(''), text(words), more)),
];
const bind = (id, name = '', password = '') => [
  'C',
  message(id, ber(0x60, '\x02\x01\x03', text(name), ber(0x80, password))),
];
const unbind = (id) => ['C', message(id, '\x42\0')];
const done = (id, ...rest) => result(id, 0x65, ...rest);

function search(id, { base = 'o=x', scope = 0, limit = 0, filter = ber(0x87, 'objectclass'), names = [] } = {}) {
  const settings = `\x0a\x01${byte(scope)}\x0a\x01\0\x02\x01${byte(limit)}\x02\x01\0\x01\x01\0`;
  return ['C', message(id, ber(0x63, text(base), settings, filter, ber(0x30, ...names.map(text))))];
}

function entry(id, dn, attributes = {}) {
  const list = Object.entries(attributes).map(([name, values]) =>
    ber(0x30, text(name), ber(0x31, ...values.map(text))),
  );
  return ['S', message(id, ber(0x64, text(dn), ber(0x30, ...list)))];
}

const url = 'ldap://host.test:99/o=x';
const bound = [bind(1), result(1, 0x61)];
const searching = [...bound, search(2)];
const startTls = ['C', message(1, ber(0x77, ber(0x80, '1.3.6.1.4.1.1466.20037')))];
const ada = entry(2, 'cn=Ad\xc3\xa0', {
  cn: ['Ada', 'x'.repeat(130)],
  'c;binary': ['a'],
  odd: [' a', '\xff', ''],
  no: [],
});
const reference = ['S', message(2, ber(0x73, text('ldap://far.test/')))];
const found = [...searching, ada, reference, entry(2, ''), done(2), unbind(3)];
const printed = `DN: cn=Adà\n\tcn: Ada\n\tcn: ${'x'.repeat(130)}\n\n\tc;binary:: YQ==\n\n\todd:: IGE=\n\todd:: /w==\n\todd:\n\n\tno:\n\nDN:\n\n`;

test('entries are printed as curl prints them, wherever the stream is cut', async () => {
  assert.is(String((await replay(url.replace('ldap', 'ldaps'), {}, found)).content), printed);
  for (const pieces of everySplit(serverSide(found)))
    assert.is(String((await againstCannedReply(pieces, url)).content), printed);
});

test('the URL gives the base, the attributes, the scope and the filter', async () => {
  const filter = ber(0xa3, text('cn'), text('a?+)'));
  const asked = search(2, { base: 'o=\xc3\xa9 ?', scope: 2, filter, names: ['cn', '+'] });
  await replay('ldap://host.test:99/o=é%20%3F?cn,+?SUB?(cn=a%3f+%5c29)?x-spare', {}, [
    ...bound,
    asked,
    done(2),
    unbind(3),
  ]);
});

test('a bad URL, or a body, is refused before any connection', async () => {
  await failure(replayOnce(`${url}??all`, {}, []), Code.UrlMalformed, /scope/);
  await failure(replayOnce(`${url}?????`, {}, []), Code.UrlMalformed, /%3F/);
  await failure(replayOnce(`${url}????a,!x-bindpw=secret`, {}, []), Code.UrlMalformed, /"!x-bindpw"/);
  await failure(replayOnce(`${url}???(a`, {}, []), Code.LdapSearchFailed, /filter/);
  await failure(replayOnce(url, { body: 'x' }, []), Code.BadFunctionArgument, /body/);
});

test("a refused bind has libcurl's code, and an empty password is never sent", async () => {
  const auth = { user: 'cn=é', password: 'p' };
  for (const [status, code] of [
    [49, Code.LoginDenied],
    [50, Code.RemoteAccessDenied],
    [53, Code.LdapCannotBind],
  ]) {
    const refused = replayOnce(url, { auth }, [bind(1, 'cn=\xc3\xa9', 'p'), result(1, 0x61, status, 'not\nyou')]);
    assert.is((await failure(refused, code, /not you/)).response.status, status);
  }
  await failure(replayOnce(url, { auth: { user: 'cn=a' } }, []), Code.LdapCannotBind, /empty/);
});

test('noBody binds and does not search', () => replay(url, { noBody: true }, [...bound, unbind(2)]));

test('StartTLS comes before the bind, and clear text behind its reply is refused', async () => {
  const rest = [bind(2), result(2, 0x61), search(3), done(3), unbind(4)];
  await replay(url, { startTls: 'require' }, [startTls, result(1, 0x78), 'TLS', ...rest]);
  await replay(url, { startTls: 'try' }, [startTls, result(1, 0x78, 2), ...rest]);
  await failure(replayOnce(url, { startTls: 'require' }, [startTls, result(1, 0x78, 2)]), Code.UseSslFailed);
  const injected = replayOnce(url, { startTls: 'try' }, [startTls, result(1, 0x78), result(2, 0x61)]);
  await failure(injected, Code.WeirdServerReply, /more behind/);
});

test('a SASL bind uses an offered mechanism, and never falls back on a simple one', async () => {
  const options = { auth: { user: 'u', password: 'p' }, mail: { loginOptions: 'AUTH=PLAIN' } };
  const names = ['supportedSASLMechanisms'];
  const offer = (...mechanisms) => [search(1, { base: '', names }), entry(1, '', { [names[0]]: mechanisms }), done(1)];
  const plain = ['C', message(2, ber(0x60, '\x02\x01\x03', text(''), ber(0xa3, text('PLAIN'), text('\0u\0p'))))];
  await replay(url, options, [...offer('X', 'PLAIN'), plain, result(2, 0x61), search(3), done(3), unbind(4)]);
  await failure(replayOnce(url, options, offer('X')), Code.LoginDenied, /offers X/);
});

test('a failed search names the reason, and leaves the connection for the next', async () => {
  const referral = done(2, 10, '', ber(0xa3, text('ldap://far.test/')));
  await converse([...searching, referral, search(3), done(3), unbind(4)], async (multi) => {
    await failure(multi.transfer(url), Code.LdapSearchFailed, /referral \(10\); ldap:\/\/far.test/);
    assert.ok((await multi.transfer(url)).info.connectionReused);
  });
});

test("a list that the server's size limit has cut is an error, unless that was asked for", async () => {
  const cut = (limit) => [...bound, search(2, { limit }), entry(2, 'a'), done(2, 4), unbind(3)];
  await failure(replayOnce(url, {}, cut(0)), Code.LdapSearchFailed, /after 1 of.*allowPartial/);
  await failure(replayOnce(url, { ldap: { maxEntries: 2 } }, cut(2)), Code.LdapSearchFailed);
  assert.is((await replay(url, { ldap: { maxEntries: 1 } }, cut(1))).status, 4);
  assert.is(String((await replay(url, { ldap: { allowPartial: true } }, cut(0))).content), 'DN: a\n\n');
});

test('onEntry gets each entry in turn, and its failure ends the transfer', async () => {
  const seen = [];
  async function onEntry({ dn, attributes }) {
    seen.push(dn);
    await null;
    seen.push(attributes.get('odd')?.map((value) => value.toString('hex')));
  }
  assert.is((await replayOnce(url, { ldap: { onEntry } }, found)).content.length, 0);
  assert.equal(seen, ['cn=Adà', ['2061', 'ff', ''], '', undefined]);
  const refusing = { ldap: { onEntry: () => Promise.reject(new Error('enough')) } };
  await failure(replayOnce(url, refusing, found.slice(0, -1)), Code.AbortedByCallback, /enough/);
});

test('a pause holds the entries back, and does not count as a late reply', async () => {
  const sim = new SimPlatform();
  sim.serve('host.test:99', function* (peer) {
    peer.send(serverSide([...bound, entry(2, 'a'), entry(2, 'b')]));
    yield* peer.sleep(100_000);
    peer.send(done(2)[1]);
    while (yield* peer.read());
  });
  const seconds = [];
  const multi = new Multi({ platform: sim });
  function onData() {
    if (seconds.push(Math.floor(sim.now() / 1000)) === 1) easy.pause();
  }
  const easy = new Easy({ url, onData });
  multi.add(easy);
  await sim.sleep(90_000);
  easy.resume();
  await sim.sleep(20_000);
  assert.equal([seconds, multi.infoRead().code], [[0, 90], Code.Ok]);
  multi.close();
});

test('a message that is cut, late, too large, malformed or out of place is an error', async () => {
  const after = (bytes, end = 'CLOSE') => replayOnce(url, {}, [...searching, ['S', bytes], end]);
  await failure(after(ada[1]), Code.PartialFile);
  await failure(after(ada[1].slice(0, -1), 'STALL'), Code.OperationTimedOut, /replyTimeoutMs/);
  await failure(after('\x30\x84\x01\0\0\x01'), Code.TooLarge, /maxMessageBytes/);
  await failure(after(result(0, 0x78, 52, 'going down')[1]), Code.RecvError, /unavailable \(52\); going down/);
  const nested = Array.from({ length: 5000 }).reduce((inner) => ber(0x30, inner), '');
  const wrong = ['HTTP/1.1', '\x30\x80', '\x30\x85', '\x30\0', message(2, '\x64\x05\x04'), message(2, '\x64\x82\0')];
  for (const bytes of [...wrong, done(3)[1], result(2, 0x61)[1], message(2, ber(0x64, text(''), nested))]) {
    await failure(after(bytes), Code.WeirdServerReply, /not valid LDAP/);
  }
});

test('no damaged message escapes as another kind of error, and many entries or values cost linear work', async () => {
  await fuzzServer(url, {}, found, [...searching, done(2, 10, 'a', ber(0xa3, text('b')))]);
  const entries = (size) => [serverSide(bound) + ada[1].repeat(size)];
  const values = (size) => [serverSide([...bound, entry(2, '', { a: Array(size).fill('b') })])];
  for (const input of [entries, values])
    await assertLinear(input, (pieces) => againstCannedReply(pieces, url), { size: 200 });
});

test.run();

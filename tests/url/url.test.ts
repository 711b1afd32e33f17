import { Code, TransferError, Url } from 'hawser';
import { test } from 'uvu';
import * as assert from 'uvu/assert';

const PARTS = ['scheme', 'user', 'password', 'loginOptions', 'host', 'zone', 'port', 'path', 'query', 'fragment'];
const partsOf = (url) => PARTS.map((part) => url.get(part) ?? '-').join(' ');

function refused(action, message, code = Code.UrlMalformed) {
  assert.throws(
    action,
    (error) => error instanceof TransferError && error.code === code && message.test(error.message),
    `${action} ${message}`,
  );
}

test('a URL falls into its parts', () => {
  for (const [text, parts] of [
    ['HTTPS://me:p%40ss@Example.com:8443/a/b?x=1#top', 'https me p%40ss - Example.com - 8443 /a/b x=1 top'],
    ['http://a.test?to=me@b.test/c', 'http - - - a.test - - / to=me@b.test/c -'],
    ['http://a.test#@b.test/', 'http - - - a.test - - / - @b.test/'],
    ['http://me:a;b:c@a.test:/', 'http me a;b:c - a.test - - / - -'],
    ['imap://me;AUTH=PLAIN:pw@a.test', 'imap me pw AUTH=PLAIN a.test - - / - -'],
    ['pop3://me:pw;AUTH=*@a.test', 'pop3 me pw AUTH=* a.test - - / - -'],
    ['http://[FE80:0:0::01%25eth0]:81/', 'http - - - [fe80::1] eth0 81 / - -'],
    ['http://[fe80::1%3]/', 'http - - - [fe80::1] 3 - / - -'],
    ['http:/a.test/x', 'http - - - a.test - - /x - -'],
    ['http:///a.test/x', 'http - - - a.test - - /x - -'],
    ['http://%61.test', 'http - - - a.test - - / - -'],
    ['file://localhost/etc/motd?x', 'file - - - - - - /etc/motd x -'],
    ['file:/etc/motd', 'file - - - - - - /etc/motd - -'],
  ]) {
    assert.is(partsOf(new Url(text)), parts);
  }
});

test('every way to write an IPv4 address becomes the dotted one, and a near miss stays a name', () => {
  const hosts = ['0x7f.1', '2130706433', '0177.0.0.01', '127.0.1', '1.2.3.256', '1.2.3.4.5', '4294967296', '08.1'];
  assert.equal(
    hosts.map((host) => new Url(`http://${host}/`).get('host')),
    [...Array(4).fill('127.0.0.1'), ...hosts.slice(4)],
  );
});

test('what is no URL is refused with the reason, and without the password', () => {
  for (const [text, reason] of [
    ['a.test/x', /no scheme/],
    ['http://', /no host/],
    ['http://me:secret@/', /no host/],
    ['http://me:secret@a.test:65536/', /port/],
    ['http://me:secret/x@a.test/', /port/],
    ['http://a@b@c.test/', /cannot hold "@"/],
    ['http://a.test\\@b.test\\x', /cannot hold/],
    ['http://a%2fb.test/', /cannot hold "\/"/],
    ['http://[::g]/', /IPv6/],
    ['http://[::1]x/', /IPv6/],
    ['http://[1.2.3.4]/', /IPv6/],
    ['http:////a.test', /slashes/],
    ['http://me:secret@a.test/a b', /space/],
    ['http://a.test/\r\nX: 1', /control/],
    ['file://elsewhere/etc/motd', /no host but localhost/],
    ['file:motd', /slash/],
  ]) {
    refused(() => new Url(text), reason);
    refused(() => new Url(text), /^(?!.*secret)/);
  }
  refused(() => new Url('custom://a.test/'), /custom/, Code.UnsupportedProtocol);
});

test('each switch allows what it names', () => {
  for (const [text, options, href] of [
    ['a.test:81', { defaultScheme: 'HTTPS' }, 'https://a.test:81/'],
    ['me:pw@FTP.a.test', { guessScheme: true }, 'ftp://me:pw@FTP.a.test/'],
    ['ftpx.a.test', { guessScheme: true }, 'http://ftpx.a.test/'],
    ['custom://a.test', { allowUnknownScheme: true }, 'custom://a.test/'],
    ['custom:///x/y', { allowUnknownScheme: true, allowNoHost: true }, 'custom:///x/y'],
    ['http://a.test/a/../%2E/b/.', {}, 'http://a.test/b/'],
    ['http://a.test/a/../b', { pathAsIs: true }, 'http://a.test/a/../b'],
    ['http://a.test/a b', { allowSpace: true }, 'http://a.test/a b'],
    ['http://a.test/é b%20?c d', { encode: true }, 'http://a.test/%C3%A9%20b%20?c+d'],
  ]) {
    assert.is(new Url(text, options).href, href);
  }
});

test('references resolve as in RFC 3986 section 5.4', () => {
  const base = new Url('http://a/b/c/d;p?q#f');
  for (const [reference, href] of Object.entries({
    g: 'http://a/b/c/g',
    './g/': 'http://a/b/c/g/',
    '/g': 'http://a/g',
    '//g': 'http://g/',
    '?y': 'http://a/b/c/d;p?y',
    '#s': 'http://a/b/c/d;p?q#s',
    '': 'http://a/b/c/d;p?q',
    '..': 'http://a/b/',
    '../../../g': 'http://a/g',
    '..g': 'http://a/b/c/..g',
    'g;x=1/../y': 'http://a/b/c/y',
    'g?y/../x': 'http://a/b/c/g?y/../x',
    'https://b': 'https://b/',
  })) {
    assert.is(base.resolve(reference).href, href);
  }
  assert.is(base.href, 'http://a/b/c/d;p?q#f');
  assert.is(new Url('file:///a/b').resolve('c').href, 'file:///a/c');
});

test('a URL can be built, changed and emptied part by part', () => {
  const url = new Url();
  refused(() => url.href, /no scheme/);
  url.set('scheme', 'https').set('host', '[::1]').set('zone', 'lo').set('port', 8443);
  url.set('user', 'a@b', { encode: true }).set('password', 'p:w').set('path', 'é/a b?', { encode: true });
  url.appendQuery('a=1').appendQuery('b c=d=e&f', { encode: true }).set('fragment', 'top');
  assert.is(url.href, 'https://a%40b:p:w@[::1%25lo]:8443/%C3%A9/a%20b%3F?a=1&b+c=d%3De%26f#top');
  assert.equal(
    ['user', 'path', 'query'].map((part) => url.get(part, { decode: true })),
    ['a@b', '/é/a b?', 'a=1&b c=d=e&f'],
  );
  const copy = url.clone();
  for (const part of ['user', 'password', 'zone', 'port', 'path', 'query', 'fragment']) url.clear(part);
  assert.is(JSON.stringify(url), '"https://[::1]/"');
  assert.is(copy.get('port'), '8443');
  assert.is(copy.clear('url').get('host'), undefined);
});

test('a value cannot spill into another part, and a refused one changes nothing', () => {
  const url = new Url(new URL('http://a.test/'));
  for (const [part, value] of [
    ['user', 'b.test/'],
    ['password', 'x@b'],
    ['host', 'b.test/x'],
    ['path', '/a?b'],
    ['query', 'a#b'],
    ['port', '80a'],
    ['scheme', 'http://b'],
    ['zone', 'a]'],
    ['fragment', 'a\nb'],
    ['url', 'http://['],
  ]) {
    refused(() => url.set(part, value), /malformed/);
  }
  assert.is(url.href, 'http://a.test/');
});

test('a ";" in the password of a mail URL stays in the password', () => {
  const written = new Url('imap://me;AUTH=PLAIN:a;b@a.test');
  for (const url of [written, new Url('imap://me;AUTH=PLAIN@a.test').set('password', 'a;b')]) {
    const again = new Url(url.href);
    assert.equal([again.get('password', { decode: true }), again.get('loginOptions')], ['a;b', 'AUTH=PLAIN']);
  }
});

test('the default port is shown or hidden on request', () => {
  assert.is(new Url('https://a.test/').get('url', { defaultPort: 'show' }), 'https://a.test:443/');
  assert.is(new Url('https://a.test:443/').get('port', { defaultPort: 'hide' }), undefined);
  assert.is(new Url('https://a.test:80/').get('port', { defaultPort: 'hide' }), '80');
});

test('international names convert both ways', () => {
  assert.is(new Url('http://Straße.de/').get('host', { idn: 'ascii' }), 'xn--strae-oqa.de');
  assert.is(new Url('http://xn--strae-oqa.de/').get('url', { idn: 'unicode' }), 'http://straße.de/');
  refused(() => new Url(`http://é${'a'.repeat(63)}.de/`).get('host', { idn: 'ascii' }), /too long/);
  refused(() => new Url('http://a\uff0fb.de/').get('host', { idn: 'ascii' }), /international/);
});

test('any bytes can be encoded and decoded', () => {
  assert.is(Url.encode('a b/é~'), 'a%20b%2F%C3%A9~');
  assert.equal([...Url.decode(`${Url.encode(Uint8Array.of(0, 255))}%z`)], [0, 255, 37, 122]);
});

test('a misspelt part or switch is a TypeError that names the nearest', () => {
  assert.throws(() => new Url('http://a.test').get('hostname'), /nearest is "host"/);
  assert.throws(() => new Url('a.test', { guessSchema: true }), /nearest is "guessScheme"/);
  assert.throws(() => new Url(null), /must be a string/);
});

test('a final dot leaves an address an address, and a name takes only one', () => {
  assert.equal(
    ['127.0.0.1.', '0x7f.1.', 'a.test.', '1.2.3.4.5.'].map((host) => new Url(`http://${host}/`).get('host')),
    ['127.0.0.1', '127.0.0.1', 'a.test.', '1.2.3.4.5.'],
  );
  for (const host of ['name..', '.', '127.0.0.1..', 'name.%2e', 'é。。']) {
    assert.throws(() => new Url(`https://${host}/`).get('host', { idn: 'ascii' }), /empty label/, host);
  }
});

test('a host name has at most 255 bytes', () => {
  assert.is(new Url(`http://${'a'.repeat(255)}/`).get('host').length, 255);
  for (const host of ['a'.repeat(256), '%61'.repeat(256), 'é'.repeat(95_000), 'é.'.repeat(40)]) {
    assert.throws(() => new Url(`http://${host}/`).get('host', { idn: 'ascii' }), /too long/);
  }
});

test('what is read can be encoded, and given a scheme', () => {
  const url = new Url('http://é@bü.test/a b%20é?c d#é', { allowSpace: true });
  assert.is(url.get('url', { encode: true }), 'http://%C3%A9@b%C3%BC.test/a%20b%20%C3%A9?c+d#%C3%A9');
  assert.equal([url.get('path', { encode: true }), url.get('path')], ['/a%20b%20%C3%A9', '/a b%20é']);
  assert.is(url.get('scheme', { defaultScheme: 'https' }), 'http');
  const bare = new Url().set('host', 'a.test');
  assert.is(bare.get('url', { defaultScheme: 'https', defaultPort: 'show' }), 'https://a.test:443/');
  assert.is(bare.get('scheme'), undefined);
});

test.run();

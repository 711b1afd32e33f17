import { once } from 'node:events';
import { readdirSync } from 'node:fs';
import { createServer } from 'node:net';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { httpServer } from '../support/servers.js';
import { each, echoServer, fails, hawser, MAIN, output, paths, request, requests } from './command.js';

const { url } = await echoServer();

test('short flags cluster, and the last may have its value attached or behind it', () =>
  each([`-sSXPUT ${url}`, `-sSX PUT ${url}`, `${url} --request=PUT`, `--request PUT -- ${url}`], async (words) => {
    assert.is((await request(words)).method, 'PUT');
  }));

test('a value may look like a flag, or hold an equals sign', async () => {
  assert.is((await request(`-d --head --data=a=b ${url}`)).body, '--head&a=b');
});

test('the last of a flag and its --no- form wins', async () => {
  assert.match(await output(`--no-include -i ${url}`), /^HTTP\/1.1 200/);
  assert.match(await output(`-i --no-show-headers --no-ca-native --no-keepalive ${url}`), /^\{/);
});

test('the TCP flags are taken, and -6 leaves an address alone', async () => {
  assert.match(await output(`-sS -6 --keepalive-time 5 --no-keepalive --keepalive --no-tcp-nodelay ${url}`), /^\{/);
});

test('--next starts afresh, and flags apply to the URLs ahead of them too', async () => {
  const made = await requests(`${url}/a ${url}/b -d x -H Mark:1 --next ${url}/c`);
  assert.equal(
    made.map(({ method, path, headers }) => `${method} ${path} ${headers.mark}`),
    ['POST /a 1', 'POST /b 1', 'GET /c undefined'],
  );
});

test('an entry of --resolve outlasts --next', async () => {
  const { port } = new URL(url);
  // A look-up would go to our own server, and fail.
  const second = `--doh-url ${url} http://name.test:${port}/b`;
  assert.equal(await paths(`--resolve name.test:${port}:127.0.0.1 ${url}/a --next ${second}`), ['/a', '/b']);
});

test('a mistake is named, and nothing is fetched', () =>
  each(
    [
      ['--locaton', /no flag --locaton\. The nearest is --location/],
      ['-sW', /no flag -W/],
      ['--http3', /--http3: hawser does not support/],
      ['--krb private', /--krb: hawser does not support/],
      ['--no-output', /--output is not a switch/],
      ['--head=1', /--head takes no value/],
      ['-o', /-o needs a value/],
      ['--retry many', /--retry: "many" is not a whole number/],
      ['-m 1,5', /-m: "1,5" is not a number of seconds/],
      ['--limit-rate 5x', /"5x" is not a size/],
      ['-d a -F b=c', /--data cannot go with --form/],
      ['-C 5 -r 0-1', /--continue-at cannot go with --range/],
      ['--next', /there is no URL/],
    ],
    async ([words, message]) => assert.is((await fails(`${url} ${words}`, 2, message)).stdout, ''),
  ));

test('the command goes on past a flag that is retired or only tunes', async () => {
  const words = '-3 --random-file x --no-npn --parallel-immediate --trace-config http/2,-dns --delegation policy';
  const { code, stderr } = await hawser(`${words} ${url}`);
  assert.equal([code, stderr.match(/(?<=warning: )\S+/g)], [0, ['--sslv3', '--random-file', '--parallel-immediate']]);
});

test('--ntlm-wb does not let the password go as Basic', async () => {
  const { headers } = await request(`-s --ntlm-wb -u u:p ${url}`);
  assert.match(headers.authorization, /^NTLM /);
});

test('each kind of data is read its own way', () =>
  each(
    [
      ['-d @file', 'a bc'],
      ['--data-binary @file', 'a b\r\nc\n'],
      ['--data-raw @file', '@file'],
      ['--data-urlencode n@file --data-urlencode =a&b', 'n=a+b%0D%0Ac%0A&a%26b'],
      ['--json [1, --json 2]', '[1,2]'],
      ['-d @-', 'typed'],
      ['-T -', 'typed\n'],
    ],
    async ([words, body]) => {
      const made = await request(`${words} ${url}`, { files: { file: 'a b\r\nc\n' }, input: 'typed\n' });
      assert.is(made.body, body);
    },
  ));

test('a byte-order mark and UTF-16 in an upload are not touched', () =>
  each(['--data-binary @file', '-T file'], async (words) => {
    const file = Buffer.from('\ufeffa\r\n\r\n', 'utf16le');
    assert.is((await request(`${words} ${url}`, { files: { file } })).body, file.toString('latin1'));
  }));

test('-G and --url-query add to the query, and -T to a path that names a folder', async () => {
  const words = `-G -d a=1 ${url}/?z#end --next --url-query b=ä --url-query +c=%3d ${url} --next -T ä.txt ${url}/up/`;
  assert.equal(await paths(words, { files: { 'ä.txt': '' } }), ['/?z&a=1', '/?b=%C3%A4&c=%3D', '/up/%C3%A4.txt']);
});

test('--follow takes -X with data for a POST, unless it is a standard method', async () => {
  const moved = await httpServer((_request, response) => response.writeHead(302, { Location: url }).end());
  await each(
    [
      ['PURGE', 'GET '],
      ['PROPFIND', 'PROPFIND a'],
    ],
    async ([word, expected]) => {
      const { method, body } = await request(`--follow -X ${word} -d a ${moved.url}`);
      assert.is(`${method} ${body}`, expected);
    },
  );
});

test('-F sends text, files and their attributes', async () => {
  const words = `-F a=1 -F b=@file;type=text/x;filename="x;y" -F c=<file --form-string d=@file ${url}`;
  const { headers, body } = await request(words, { files: { file: 'inside' } });
  const form = await new Response(body, { headers }).formData();
  assert.equal([form.get('a'), form.get('c'), form.get('d')], ['1', 'inside', '@file']);
  assert.equal([form.get('b').name, form.get('b').type, await form.get('b').text()], ['x;y', 'text/x', 'inside']);
});

test('a missing password is read from standard input where there is no terminal', async () => {
  const { stdout, stderr } = await hawser(`-u ann ${url}`, { input: 'secret\n' });
  assert.match(stderr, "password for user 'ann'");
  assert.is(JSON.parse(stdout).headers.authorization, `Basic ${btoa('ann:secret')}`);
});

test('a space ahead of the colon of a header is left to the library', async () => {
  assert.match((await hawser(['-v', '-H', 'Mark : 1', url])).stderr, /^> Mark ?: 1/m);
});

test('a line break in a header is refused', () => fails(['-H', 'A: 1\r\nB: 2', url], 43, /contains CR, LF/));

test('-U takes percent escapes, and -u does not', async () => {
  const { headers } = await request(`-x ${url} -U u%3A:p%40%E4 -u u:p%40 http://a.test/`);
  assert.equal(
    [headers['proxy-authorization'], headers.authorization],
    [`Basic ${btoa('u::p@\xe4')}`, `Basic ${btoa('u:p%40')}`],
  );
});

if (process.platform === 'linux') {
  test('file names and passwords that are not UTF-8 keep their bytes', async () => {
    const run = '"$0" "$1" --create-dirs -o "d$e/$e" -c "jar$e" -u "u:$e" -T "$e" "$2/" --next -F "f=@$e" "$2"';
    const script = `e=$(printf '\\351'); printf x > "$e"; ${run} --next "file://$PWD/d$e/%E9" && test -f "jar$e" -a -f "d$e/$e"`;
    const [form, upload] = await requests([url], { launcher: ['sh', '-c', script, process.execPath, MAIN] });
    assert.equal([upload.path, upload.body, upload.headers.authorization], ['/%E9', 'x', `Basic ${btoa('u:\xe9')}`]);
    assert.match(form.body, 'filename="\xe9"');
  });

  test('so do the login in a proxy URL, a request target and the name that -O takes', async () => {
    // Node's HTTP server refuses such a target.
    let head;
    const proxy = createServer((socket) =>
      socket.once('data', (bytes) => {
        head = bytes.toString('latin1');
        socket.end('HTTP/1.0 200 OK\r\n\r\nx');
      }),
    );
    await once(proxy.listen(0, '127.0.0.1').unref(), 'listening');
    const run = `"$0" "$1" -s -x "u:$e@127.0.0.1:${proxy.address().port}" --request-target /ä -O "http://a.test/$e"`;
    const script = `e=$(printf '\\351'); ${run}`;
    const { folder } = await hawser([], { launcher: ['sh', '-c', script, process.execPath, MAIN] });
    proxy.close();
    assert.match(head, 'GET /\xc3\xa4 HTTP/1.1');
    assert.match(head, `Proxy-Authorization: Basic ${btoa('u:\xe9')}`);
    assert.equal(readdirSync(folder, 'latin1'), ['\xe9']);
  });

  test('bytes of an argument that are not UTF-8 are sent as they are', async () => {
    const script = `e=$(printf '\\351'); exec "$0" "$1" -d "$e" -H "Mark: $e" "$2/$e"`;
    const { body, headers, path } = await request([url], { launcher: ['sh', '-c', script, process.execPath, MAIN] });
    assert.equal([body, headers.mark, path], ['\xe9', '\xe9', '/%E9']);
  });
}

test('a mistake is named without the secret in it', async () => {
  const files = {
    '.curlrc': 'http://me:hunter2@site.test/\nbasic me:hunter2\n--user:me:hunter2\nvariable a-b=hunter2\n',
  };
  const words = ['-H', 'Authorization Bearer hunter2', '-F', 'a=b;hunter2', `${url.replace('//', '//me:hunter2@')}/[`];
  const { stderr } = await hawser(words, { files });
  assert.is(stderr.match(/^hawser: /gm).length, 7, stderr);
  assert.not.match(stderr, 'hunter2');
});

test.run();

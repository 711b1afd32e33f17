import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { freePort, httpServer } from '../support/servers.js';
import { filesIn, hawser, output } from './command.js';

const { url, port } = await httpServer((request, response) => {
  if (request.url === '/moved') return response.writeHead(302, { Location: '/page?a', Mark: 'first' }).end();
  response.writeHead(201, { 'Content-Type': 'text/plain', Mark: ['a', 'b "c"'], Blank: '' }).end('hello');
});

const report = (format, ...words) => output(['--out-null', '-w', format, ...words]);

test('variables describe the last response', async () => {
  const expected = {
    http_code: '201',
    content_type: 'text/plain',
    size_download: '5',
    size_upload: '0',
    method: 'GET',
    num_redirects: '1',
    url_effective: `${url}/page?a`,
    'url.path': '/moved',
    'urle.query': 'a',
    remote_port: String(port),
    http_version: '1.1',
    exitcode: '0',
  };
  const format = Object.keys(expected).map((name) => `%{${name}}`);
  assert.equal((await report(format.join('|'), '-L', `${url}/moved`)).split('|'), Object.values(expected));
});

test('%{json} has numbers as numbers, and null for what is absent', async () => {
  const facts = JSON.parse(await report('%{json}', `${url}/moved`));
  assert.equal([facts.http_code, facts.redirect_url, facts.errormsg], [302, `${url}/page?a`, null]);
  assert.ok(0 < facts.time_connect && facts.time_connect <= facts.time_total);
});

test('headers come singly, from all responses, or as JSON', async () => {
  const text = await report('%header{MARK}|%header{mark:all:+}|%header{none}|%{header_json}', '-L', `${url}/moved`);
  const [first, all, none, json] = text.split('|');
  assert.equal([first, all, none], ['a', 'first+a+b "c"', '']);
  assert.equal([JSON.parse(json).mark, JSON.parse(json).blank], [['a', 'b "c"'], ['']]);
});

test('escapes are replaced, and stray marks kept', async () => {
  assert.is(await report('%%\\t\\n\\x 5% %{', url), '%\t\n\\x 5% %{');
});

test('%time formats the present in UTC', async () => {
  const before = Date.now() - 1000;
  const time = Date.parse(await report('%time{%FT%T.%fZ}', url));
  assert.ok(before <= time && time <= Date.now() + 1000);
});

test('the report can move between standard output, standard error and files', async () => {
  const format = 'a%{stderr}b%output{new}c%output{>>old}d%{stdout}e';
  const { stdout, stderr, folder } = await hawser(`-w ${format} ${url}`, { files: { old: '>' } });
  assert.equal([stdout, stderr, filesIn(folder)], ['helloae', 'b', { new: 'c', old: '>d' }]);
});

test('%{onerror} holds the rest back unless the transfer failed', async () => {
  const format = '%{urlnum}:%{http_code}%{onerror}:%{exitcode}\\n';
  const { stdout } = await hawser(`-s -w ${format} http://127.0.0.1:${await freePort()} ${url}`);
  assert.is(stdout, '0:000:7\nhello1:201');
});

test('an upload that cannot be read is reported too, and ends the command', async () => {
  const { code, stdout } = await hawser(`-w %{exitcode} --retry 9 --retry-all-errors -T missing ${url} ${url}`);
  assert.equal([code, stdout], [26, '26']);
});

test('a variable that does not exist is a warning', async () => {
  assert.match((await hawser(`-w %{nonsense} ${url}`)).stderr, /warning: .*no variable nonsense/);
});

test('a connection that is reused takes no time to connect, and the request has a time of its own', async () => {
  const [first, second] = (await report('%{json}\n', url, '--out-null', url)).trimEnd().split('\n').map(JSON.parse);
  assert.equal([first.num_connects, second.num_connects, second.time_connect], [1, 0, 0]);
  assert.ok(first.time_pretransfer <= first.time_posttransfer && first.time_posttransfer <= first.time_total);
});

test.run();

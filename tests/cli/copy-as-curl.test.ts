// Command lines in the forms that the browsers' developer tools give, split into words as a shell does it.
import { createSecureServer } from 'node:http2';
import { brotliCompressSync } from 'node:zlib';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { certificates } from '../support/certificates.js';
import { listen } from '../support/servers.js';
import { request } from './command.js';

const { key, cert } = certificates().server;
const server = createSecureServer({ key, cert, allowHTTP1: true }, async (incoming, response) => {
  const body = String(Buffer.concat(await incoming.toArray()));
  const { method, url: path, headers, httpVersion } = incoming;
  response.setHeader('Content-Encoding', 'br');
  response.end(brotliCompressSync(JSON.stringify({ method, path, headers, httpVersion, body })));
});
const { url, port } = await listen(server, { scheme: 'https' });
const env = { CURL_CA_BUNDLE: certificates().authority.certPath };
const headerFlags = (...lines) => lines.flatMap((line) => ['-H', line]);

for (const [version, flags] of [
  ['2.0', []],
  ['1.1', ['--http1.1']],
]) {
  const paste = async (words) => {
    const made = await request([...words, ...flags], { env });
    assert.is(made.httpVersion, version);
    return made;
  };

  test(`Chrome's form runs over HTTP/${version}`, async () => {
    const brands = '"Chromium";v="140", "Not=A?Brand";v="24"';
    const { method, path, headers, body } = await paste([
      `${url}/api?filter\\[a\\]=\\{1\\}`,
      ...headerFlags('accept: */*', 'content-type: application/json', `sec-ch-ua: ${brands}`, 'x-empty;'),
      ...['-b', 'a=1; b="2"', '--data-raw', '@{"é":"\n"}', '--compressed', '--insecure'],
    ]);
    assert.equal([method, path, body], ['POST', '/api?filter[a]={1}', '@{"é":"\n"}']);
    assert.equal([headers['sec-ch-ua'], headers['x-empty'], headers.cookie], [brands, '', 'a=1; b="2"']);
  });

  test(`Firefox's form runs over HTTP/${version}`, async () => {
    const form = '--x\r\nContent-Disposition: form-data; name="a"\r\n\r\n1\r\n--x--\r\n';
    const encodings = 'gzip, deflate, br, zstd';
    const { path, headers, body } = await paste([
      ...[`${url}/?a[b]=1`, '--globoff', '--compressed', '-X', 'POST', '--data-binary', form],
      ...headerFlags('User-Agent: Mozilla/5.0', `Accept-Encoding: ${encodings}`, 'Connection: keep-alive'),
      ...headerFlags('Content-Type: multipart/form-data; boundary=x', 'Cookie: a=1', 'Priority: u=0', 'TE: trailers'),
    ]);
    assert.equal([path, body], ['/?a[b]=1', form]);
    assert.equal(
      [headers['user-agent'], headers['accept-encoding'], headers.cookie],
      ['Mozilla/5.0', encodings, 'a=1'],
    );
  });

  test(`Safari's form runs over HTTP/${version}`, async () => {
    const { method, headers, body } = await paste([
      ...[url, '-X', 'PUT', '--compressed', '--data-binary', 'a=1'],
      ...headerFlags(`Host: localhost:${port}`, 'Content-Length: 3', 'Connection: keep-alive'),
    ]);
    assert.equal([method, body, headers[':authority'] ?? headers.host], ['PUT', 'a=1', `localhost:${port}`]);
  });
}

test.run();

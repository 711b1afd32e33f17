import { execFile } from 'node:child_process';
import { createSecureServer } from 'node:http2';
import { promisify } from 'node:util';
import * as assert from 'uvu/assert';
import { certificates } from '../support/certificates.js';
import { freePort, listen } from '../support/servers.js';

/** Runs an example, checks that Node's loop stood still meanwhile, and gives the lines that it printed. */
export async function runWithoutNode(example, urls, env = {}) {
  const args = ['--import', './tests/examples/loop-witness.js', `docs/examples/${example}.js`, ...urls];
  const options = { env: { ...process.env, ...env }, timeout: 120_000 };
  const { stdout, stderr } = await promisify(execFile)(process.execPath, args, options);
  assert.is(stderr, "Node's loop has not run\n");
  return stdout.trimEnd().split('\n');
}

/** Checks that an example fetches HTTPS by name while a source of its loop's own goes on ticking. */
export async function assertFetchesAndTicks(example) {
  const { authority, server } = certificates();
  const answer = ({ url }, response) => setTimeout(() => response.end(Buffer.alloc(Number(url.slice(1)))), 50);
  const { port } = await listen(createSecureServer({ key: server.key, cert: server.cert }, answer));
  const sizes = [0, 1000, 3_000_000];
  const urlOf = (size) => `https://localhost:${port}/${size}`;
  const urls = [...sizes.map(urlOf), `https://127.0.0.1:${await freePort()}/`];
  const lines = await runWithoutNode(example, urls, { NODE_EXTRA_CA_CERTS: authority.certPath });
  assert.ok(parseInt(lines.pop()) > 0);
  assert.ok(/^failed: .*refused/.test(lines.sort().pop()));
  assert.equal(
    lines,
    sizes.map((size) => `200 ${size} ${urlOf(size)}`),
  );
}

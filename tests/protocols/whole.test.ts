import { Code, toFile } from 'hawser';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { failure } from '../support/failure.js';
import { simClient } from '../support/sim-client.js';
import { serveTftp } from '../support/sim-tftp.js';

const SMALL = ['dict', 'gopher', 'mqtt', 'telnet', 'tftp'];

test('a protocol that has no way to do an option refuses it by name', async () => {
  const { sim, get } = simClient();
  const refuses = (scheme, options) =>
    failure(get(`${scheme}://host.test/1`, options), Code.NotBuiltIn, `no way to do ${Object.keys(options)[0]}`);
  for (const scheme of [...SMALL, 'imap', 'pop3', 'smtp', 'ldap']) {
    await refuses(scheme, { range: '0-1' });
    await refuses(scheme, { resumeFrom: 1 });
    await refuses(scheme, { resumeFrom: 'auto', body: 'x' });
  }
  for (const scheme of SMALL) await refuses(scheme, { noBody: true });
  for (const scheme of ['dict', 'gopher']) await refuses(scheme, { body: 'x' });
  await failure(get('imap://host.test/a/;UID=1', { noBody: true }), Code.BadFunctionArgument, /noBody/);
  assert.is(sim.stats().lookups, 0);
});

test('a download that cannot be resumed is not added to the part that is there', async () => {
  const { sim, get } = simClient();
  serveTftp(sim, 'host.test', () => 'whole');
  const fetchTo = (path) => get('tftp://host.test/a', { content: toFile(path, { resume: true }) });
  sim.files.set('/part', 'wh');
  await failure(fetchTo('/part'), Code.NotBuiltIn);
  await fetchTo('/new');
  assert.equal([String(sim.files.get('/part')), String(sim.files.get('/new'))], ['wh', 'whole']);
});

test('a body that has no offsets is not added to a part', async () => {
  const { sim, get } = simClient();
  sim.files.set('/folder/a', 'a');
  for (const url of ['file:///folder/', 'sftp://me@host.test/folder/', 'rtsp://host.test/a']) {
    await failure(get(url, { resumeFrom: 1 }), Code.BadDownloadResume, /cannot be resumed/);
  }
});

test('a local file that has changed since its part was copied is copied again', async () => {
  const { sim, get } = simClient();
  const copy = (resumeVersion) => get('file:///source', { content: toFile('/part', { resume: true }), resumeVersion });
  sim.files.set('/source', 'old');
  const { fileVersion } = (await copy()).info;
  assert.is((await copy(fileVersion)).content.bytesWritten, 0);
  sim.files.set('/source', 'newer');
  await copy(fileVersion);
  assert.is(String(sim.files.get('/part')), 'newer');
});

test.run();

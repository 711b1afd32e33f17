import { spawnSync } from 'node:child_process';
import { readdirSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { Code, Share } from 'hawser';
import { SimPlatform } from 'hawser/sim';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { failure } from '../support/failure.js';
import { scratchFolder } from '../support/scratch.js';

const JAR = Array.from({ length: 1000 }, (_, at) => `a.test\tFALSE\t/\tFALSE\t0\tc${at}\t${'x'.repeat(4000)}`).join(
  '\n',
);
const source = join(scratchFolder(), 'source');
writeFileSync(source, JAR);

/** Has another process replace a file that holds `old`. Gives how that ended, and the other files that it left. */
function replace(way, { die = false, fileSizeLimit = 'unlimited' }) {
  const folder = scratchFolder();
  const path = join(folder, 'file');
  writeFileSync(path, 'old');
  const writer = [process.execPath, join(import.meta.dirname, 'interrupted-writer.js')];
  const args = ['-c', `ulimit -f ${fileSizeLimit}; exec "$@"`, 'sh', ...writer, way, path, source, die ? 'die' : ''];
  const { signal, stdout, stderr } = spawnSync('sh', args, { encoding: 'utf8' });
  assert.is(stderr, '');
  assert.is(readFileSync(path, 'utf8'), 'old');
  const others = readdirSync(folder).filter((name) => name !== 'file');
  return { signal, stdout, others: others.map((name) => join(folder, name)) };
}

for (const [way, code] of Object.entries({ toFile: Code.WriteError, upload: Code.SendError, jar: Code.WriteError })) {
  test(`${way}: a process that is killed in the middle of a write leaves the old file`, () => {
    const { signal, others } = replace(way, { die: true });
    assert.is(signal, 'SIGKILL');
    assert.match(others.join(), /^[^,]*\/\.file\.\w{12}\.tmp$/);
    assert.ok(statSync(others[0]).size > 0);
    if (way === 'jar') assert.is(statSync(others[0]).mode & 0o777, 0o600);
  });

  test(`${way}: a write that the system refuses halfway is an error, and leaves the old file alone`, () => {
    const { stdout, others } = replace(way, { fileSizeLimit: 2048 });
    assert.match(stdout, new RegExp(`^${code} .*/file.*EFBIG`));
    assert.equal(others, []);
  });
}

test('a jar that does not fit on the disk leaves the old one, and can be saved once there is room', async () => {
  const sim = new SimPlatform({ diskBytes: JAR.length * 1.5 });
  sim.files.set('/home/jar', 'old');
  sim.files.set('/home/ballast', JAR);
  const share = new Share({ cookies: true, platform: sim });
  share.import('cookies', JAR);
  await failure(share.save('cookies', '/home/jar'), Code.WriteError, /cookie jar \/home\/jar.*ENOSPC/);
  assert.equal([sim.files.paths().sort(), `${sim.files.get('/home/jar')}`], [['/home/ballast', '/home/jar'], 'old']);
  await sim.files.remove('/home/ballast');
  await share.save('cookies', '/home/jar');
  assert.ok(sim.files.get('/home/jar').equals(share.export('cookies')));
  assert.is(sim.files.openCount, 0);
});

test.run();

// Installs the package as a user does, with no compiler, and uses it in each way. It needs git and the npm registry.
import { execFile } from 'node:child_process';
import { cpSync, existsSync, mkdirSync, readdirSync, symlinkSync, writeFileSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { promisify } from 'node:util';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { scratchFolder } from '../support/scratch.js';
import { EXPECTED, site } from './package/site.js';

const NPM = ['--no-audit', '--no-fund', '--prefer-offline'];
const env = { ...process.env, CC: 'false', CXX: 'false', SITE: JSON.stringify(site) };

/** Gives all that the program printed. */
async function run(cwd, program, ...words) {
  const { stdout, stderr } = await promisify(execFile)(program, words, { cwd, env }).catch((error) => {
    throw new Error(`${error.message}\n${error.stdout}`);
  });
  return stdout + stderr;
}

const tool = (cwd, path, ...words) => run(cwd, process.execPath, resolve('node_modules', path), ...words);

/** The working tree, committed in a repository of its own, so that no build here is disturbed. */
async function repository() {
  const copy = scratchFolder();
  const paths = (await run('.', 'git', 'ls-files', '--cached', '--others', '--exclude-standard')).trim().split('\n');
  for (const path of paths.filter(existsSync)) cpSync(path, join(copy, path));
  await run(copy, 'git', 'init');
  await run(copy, 'git', 'add', '.');
  await run(copy, 'git', '-c', 'user.name=test', '-c', 'user.email=test@localhost', 'commit', '-m', 'Copy');
  return copy;
}

/** A new project with the programs of ./package, and these packages. */
async function projectWith(...packages) {
  const project = scratchFolder();
  cpSync(join(import.meta.dirname, 'package/app'), project, { recursive: true });
  writeFileSync(join(project, 'package.json'), '{}');
  await run(project, 'npm', 'install', ...NPM, ...packages);
  return project;
}

/** Bundles `entry`, and gives a folder that holds nothing else. A bundler must have nothing to say. */
async function bundle(project, bundler, entry, ...flags) {
  const away = scratchFolder();
  const name = bundler.endsWith('esm') ? 'main.mjs' : 'main.cjs';
  if (bundler.startsWith('esbuild')) {
    flags.push('--bundle', '--platform=node', '--log-level=warning', `--format=${bundler.slice(-3)}`);
    assert.is(
      await run(project, resolve('node_modules/.bin/esbuild'), entry, ...flags, `--outfile=${away}/${name}`),
      '',
    );
  } else {
    const { default: webpack } = await import('webpack');
    const settings = { mode: 'production', target: 'node', context: project, entry: `./${entry}` };
    const stats = await promisify(webpack)({ ...settings, output: { path: away, filename: name } });
    assert.is(stats.toString('errors-warnings').replace(/^webpack.*successfully.*/, ''), '');
  }
  return { away, start: () => run(away, process.execPath, name) };
}

const BUNDLERS = ['esbuild esm', 'esbuild cjs', 'webpack'];

function assertTransfers(output) {
  assert.match(output, /"name":"hawser"/, 'pino logs');
  assert.equal(JSON.parse(/^RESULTS (.*)/m.exec(output)[1]), EXPECTED);
}

const source = await repository();
const clone = scratchFolder();
await run(clone, 'git', 'clone', source, '.');
const demo = await run(clone, 'make', 'run');
await run(clone, 'npm', 'ci', ...NPM);
await run(clone, 'npm', 'pack');
const tarball = join(
  clone,
  readdirSync(clone).find((name) => name.endsWith('.tgz')),
);

test('make run works in a fresh clone', () => assert.match(demo, /\b20,?000\b/));

const projects = {};

for (const [name, address] of Object.entries({
  'a git URL': `git+file://${source}`,
  'the tarball': tarball,
})) {
  test(`it installs from ${name}, with its manual and no optional package`, async () => {
    const modules = join((projects[name] = await projectWith(address)), 'node_modules');
    const unasked = ['ssh2', 'kerberos', 'sharp', 'bullmq', 'esbuild', 'typescript'];
    assert.equal(
      unasked.filter((each) => existsSync(join(modules, each))),
      [],
    );
    assert.ok(existsSync(join(modules, 'hawser/docs/options.md')));
  });

  test(`from ${name}, it works by import and by require, which give the same objects`, async () => {
    for (const flags of [[], ['--no-experimental-require-module']]) {
      for (const entry of ['main.mjs', 'main.cjs'])
        assertTransfers(await run(projects[name], process.execPath, ...flags, entry));
      assert.is(await run(projects[name], process.execPath, ...flags, 'same.mjs'), '');
    }
  });

  for (const bundler of BUNDLERS) {
    test(`from ${name}, it works in a bundle by ${bundler}, away from node_modules`, async () => {
      assertTransfers(await (await bundle(projects[name], bundler, 'main.mjs')).start());
    });
  }

  test(`from ${name}, the commands work`, async () => {
    const hawser = (...words) => run(projects[name], 'node_modules/.bin/hawser', '-sS', ...words);
    assert.is(await hawser(`${site.plain}/`), EXPECTED.plain);
    assert.is(await hawser('--cacert', site.authority, `${site.secure}/`), EXPECTED.tls);
    for (const coding of ['gzip', 'zstd'])
      assert.is(await hawser('--compressed', `${site.plain}/${coding}`), EXPECTED[coding]);
    assert.is(
      await hawser('-L', '-b', '', '--connect-to', site.connectTo, 'http://a.shop.test/login'),
      EXPECTED.cookie,
    );
    assert.match(await run(projects[name], 'node_modules/.bin/hawser-load', '-n', '5', `${site.plain}/`), /\b5\b/);
  });
}

test('its types serve ES modules and CommonJS', async () => {
  const flags = '--noEmit --strict --target es2023 --lib es2023 --types node --typeRoots'.split(' ');
  const check = (...words) =>
    tool(projects['the tarball'], 'typescript/bin/tsc', ...flags, resolve('node_modules/@types'), ...words);
  await check('--module', 'node16', 'typed.mts', 'typed.cts');
  await check('--module', 'preserve', 'typed.mts');
});

test('hawser/crawlee and hawser/dispatcher work from CommonJS, and in a bundle', async () => {
  const project = projects['the tarball'];
  const bodies = [EXPECTED.gzip, EXPECTED.gzip];
  await run(project, resolve('node_modules/.bin/esbuild'), 'adapters.mjs', '--format=cjs', '--outfile=adapters.cjs');
  const required = await run(project, process.execPath, '--no-experimental-require-module', 'adapters.cjs');
  assert.equal(JSON.parse(required), bodies);
  for (const bundler of BUNDLERS) {
    assert.equal(JSON.parse(await (await bundle(project, bundler, 'adapters.mjs')).start()), bodies, bundler);
  }
});

test('it works under Jest and Vitest, with their fake timers too', async () => {
  const project = projects['the tarball'];
  const config = JSON.stringify({ sandboxInjectedGlobals: ['Buffer', 'process'] });
  assert.match(
    await tool(project, 'jest/bin/jest.js', '--config', config, 'in-jest'),
    /Tests: +(\d+) passed, \1 total/,
  );
  symlinkSync(resolve('node_modules/vitest'), join(project, 'node_modules/vitest'));
  for (const pool of ['forks', 'vmThreads']) {
    const output = await tool(project, 'vitest/vitest.mjs', 'run', '--no-color', `--pool=${pool}`, 'in-vitest');
    assert.match(output, /Tests +(\d+) passed \(\1\)/);
  }
});

test('beside old versions of the optional packages it installs, and only their features object', async () => {
  const project = await projectWith(tarball, 'bullmq@5', 'ssh2@1.15', '--ignore-scripts');
  const lines = (await run(project, process.execPath, 'old-peers.mjs')).trimEnd().split('\n');
  assert.match(lines[0], /^4 createWorker needs "bullmq" \^6\.0\.0, and 5\.\S+ is installed/);
  assert.match(lines[1], /^4 SFTP or SCP needs "ssh2" \^1\.17\.0, and 1\.15\.\d+ is installed/);
  assert.equal(lines.slice(2), ['sftp: false', 'job: true']);
});

test('a bundle finds an optional package beside it, or is handed one', async () => {
  const project = await projectWith(tarball, 'ssh2@1', '--ignore-scripts');
  for (const bundler of BUNDLERS) {
    const { away, start } = await bundle(project, bundler, 'sftp.mjs');
    assert.match(await start(), /^4 SFTP or SCP needs the package "ssh2"\. Install/);
    mkdirSync(join(away, 'node_modules'));
    symlinkSync(join(project, 'node_modules/ssh2'), join(away, 'node_modules/ssh2'));
    assert.match(await start(), /^2 /, `${bundler} gets as far as the key exchange`);
  }
  assert.match(await (await bundle(project, 'esbuild cjs', 'provided.mjs', '--external:*.node')).start(), /^2 /);
});

test('a bundle of hawser/bullmq holds BullMQ and its Redis client', async () => {
  const project = await projectWith(tarball, 'bullmq@6', 'ioredis@6', '--ignore-scripts');
  for (const bundler of ['esbuild esm', 'esbuild cjs']) {
    assert.match(await (await bundle(project, bundler, 'worker.mjs')).start(), /^connect ENOENT no-such-socket/);
  }
});

test.run();

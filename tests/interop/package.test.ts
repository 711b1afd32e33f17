// Installs the package as a user does. It needs git and the npm registry.
import { execFileSync } from 'node:child_process';
import { cpSync, existsSync, readdirSync, writeFileSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { scratchFolder } from '../support/scratch.js';

const run = (cwd, program, ...words) => execFileSync(program, words, { cwd, encoding: 'utf8', stdio: 'pipe' });

/** The working tree, committed in a repository of its own, so that no build here is disturbed. */
function repository() {
  const copy = scratchFolder();
  const paths = run('.', 'git', 'ls-files', '--cached', '--others', '--exclude-standard').trim().split('\n');
  for (const path of paths.filter(existsSync)) cpSync(path, join(copy, path));
  run(copy, 'git', 'init');
  run(copy, 'git', 'add', '.');
  run(copy, 'git', '-c', 'user.name=test', '-c', 'user.email=test@localhost', 'commit', '-m', 'Copy');
  return copy;
}

const TYPED = `
import { asJson, batch, Multi, transfer } from 'hawser';
import { fetch } from 'hawser/fetch';
import { SimPlatform } from 'hawser/sim';
const bytes: Buffer = (await new Multi({ platform: new SimPlatform() }).transfer('x')).content;
const value: { a: number } = (await transfer('x', { content: asJson<{ a: number }>() })).content;
// @ts-expect-error There is no such option.
await transfer('x', { followRedirect: true });
console.log(bytes, value, batch, fetch satisfies typeof globalThis.fetch);
`;

function installAndUse(source) {
  const project = scratchFolder();
  writeFileSync(join(project, 'package.json'), '{ "type": "module" }');
  run(project, 'npm', 'install', '--no-audit', '--no-fund', '--prefer-offline', source);
  for (const peer of ['ssh2', 'kerberos', 'sharp', 'bullmq']) {
    assert.not(existsSync(join(project, 'node_modules', peer)), `${peer} was installed unasked`);
  }

  writeFileSync(join(project, 'hello.txt'), 'hello');
  const url = `file://${project}/hello.txt`;
  const use = `.transfer('${url}').then(({ content }) => process.stdout.write(content))`;
  assert.is(run(project, 'node', '--input-type=commonjs', '-e', `require('hawser')${use}`), 'hello');
  assert.is(run(project, 'node', '--input-type=module', '-e', `(await import('hawser'))${use}`), 'hello');
  assert.is(run(project, 'node_modules/.bin/hawser', '-s', url), 'hello');
  assert.match(run(project, 'node_modules/.bin/hawser-load', '--help'), '--rate');

  writeFileSync(join(project, 'typed.ts'), TYPED);
  const flags = '--noEmit --strict --module nodenext --target es2023 --lib es2023 --types node --typeRoots'.split(' ');
  run(project, resolve('node_modules/.bin/tsc'), ...flags, resolve('node_modules/@types'), 'typed.ts');
}

test('it works from the file that npm pack makes', () => {
  const copy = repository();
  run(copy, 'npm', 'ci', '--ignore-scripts', '--prefer-offline', '--no-audit');
  run(copy, 'npm', 'pack');
  installAndUse(
    join(
      copy,
      readdirSync(copy).find((name) => name.endsWith('.tgz')),
    ),
  );
});

test('it works from a git URL', () => installAndUse(`git+file://${repository()}`));

test.run();

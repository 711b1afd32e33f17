import { execFile } from 'node:child_process';
import { mkdirSync, symlinkSync, writeFileSync } from 'node:fs';
import { dirname, join, resolve } from 'node:path';
import { promisify } from 'node:util';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { scratchFolder } from '../support/scratch.js';

const PROGRAM = `
import { createDispatcher } from 'hawser/dispatcher';
import * as undici from 'undici';

const dispatcher = createDispatcher({ bodyTimeout: 1 }).compose(undici.interceptors.retry());
undici.setGlobalDispatcher(dispatcher);
await fetch('x', { dispatcher });
await undici.fetch('x', { dispatcher });
await undici.request('x', { dispatcher: new undici.RetryAgent(dispatcher) });
// @ts-expect-error It takes no such option.
createDispatcher({ followRedirects: true });
`;

test("the dispatcher fits the types of Node's fetch and of undici, under strict TypeScript", async () => {
  const cwd = scratchFolder();
  mkdirSync(join(cwd, 'node_modules'));
  symlinkSync(resolve('.'), join(cwd, 'node_modules/hawser'));
  symlinkSync(dirname(resolve(process.env.UNDICI ?? 'node_modules/undici/index.js')), join(cwd, 'node_modules/undici'));
  writeFileSync(join(cwd, 'program.mts'), PROGRAM);
  const flags = '--noEmit --strict --skipLibCheck --module nodenext --lib es2023 --types node --typeRoots'.split(' ');
  const words = [resolve('node_modules/typescript/bin/tsc'), ...flags, resolve('node_modules/@types'), 'program.mts'];
  const { stdout } = await promisify(execFile)(process.execPath, words, { cwd }).catch((failure) => failure);
  assert.is(stdout, '');
});

test.run();

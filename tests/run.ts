// Runs each uvu file in a process of its own, so that a hang or a leaked handle is laid at the right door.
// Arguments are files or folders. With none, it runs all but tests/interop.
import { spawn } from 'node:child_process';
import { mkdirSync, mkdtempSync, readdirSync, rmSync, statSync } from 'node:fs';
import { availableParallelism } from 'node:os';
import { join } from 'node:path';
import { compile, pointedAtSource } from './compile.js';

const LIMIT_MS = 300_000;
/** A process that lives for a second earns back neither optimised code nor helper threads. These save a third of the CPU. */
const SHORT_LIVED = ['--no-opt', '--sparkplug', '--single-threaded-gc', '--min-semi-space-size=8'];

function testFiles(path) {
  if (!statSync(path).isDirectory()) return [path];
  const names = readdirSync(path, { recursive: true }).filter((name) => name.endsWith('.test.ts'));
  return names.sort().map((name) => join(path, name));
}

async function run(file) {
  const started = performance.now();
  const child = spawn(process.execPath, ['--expose-gc', ...SHORT_LIVED, compiled(file)], {
    env: environmentFor(file),
    stdio: ['ignore', 'pipe', 'pipe'],
    timeout: LIMIT_MS,
  });
  let output = '';
  for (const stream of [child.stdout, child.stderr]) stream.on('data', (chunk) => (output += chunk));
  const status = await new Promise((resolve) => child.on('close', (code, signal) => resolve(signal ?? code)));
  const [total, passed, skipped] = ['Total', 'Passed', 'Skipped'].map((label) =>
    Number(new RegExp(`^ +${label}: +(\\d+)`, 'm').exec(output)?.[1] ?? 0),
  );
  const ok = status === 0 && total > 0 && passed === total && skipped === 0;
  const seconds = ((performance.now() - started) / 1000).toFixed(1);
  console.log(`${ok ? 'ok  ' : 'FAIL'} ${file} (${passed}/${total}, ${seconds} s)`);
  if (!ok) console.log(`${pointedAtSource(output)}\nended with ${status}\n`);
  return { passed, failed: ok ? 0 : Math.max(1, total - passed) };
}

/** No test meets the machine's proxies or authorities, which also take long to load. npm, in tests/interop, needs the latter. */
function environmentFor(file) {
  const foreign = file.includes('interop') ? /_proxy$/i : /_proxy$|^NODE_EXTRA_CA_CERTS$/i;
  return { ...Object.fromEntries(Object.entries(process.env).filter(([name]) => !foreign.test(name))), NO_COLOR: '1' };
}

const paths = process.argv.slice(2);
const files = paths.length ? paths.flatMap(testFiles) : testFiles('tests').filter((file) => !file.includes('interop'));
mkdirSync('.cache', { recursive: true });
const folder = mkdtempSync('.cache/tests-');
process.on('exit', () => rmSync(folder, { recursive: true }));
const compiled = await compile(files, folder);
let passed = 0;
let failed = 0;
await Promise.all(
  Array.from({ length: Math.min(availableParallelism() + 1, 8) }, async () => {
    for (let file; (file = files.shift());) {
      const result = await run(file);
      passed += result.passed;
      failed += result.failed;
    }
  }),
);
console.log(`${passed} passed, ${failed} failed`);
process.exitCode = failed === 0 && passed > 0 ? 0 : 1;

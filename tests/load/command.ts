import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { text } from 'node:stream/consumers';
import * as assert from 'uvu/assert';
import { runCommand } from '../../lib/load/command.js';

export const COMMAND = 'dist/load/main.js';

export function start(args, nodeFlags = []) {
  const child = spawn(process.execPath, [...nodeFlags, COMMAND, ...args]);
  const ended = Promise.all([text(child.stdout), text(child.stderr), once(child, 'close')]);
  return { child, ended: ended.then(([out, errors, [code]]) => ({ out, errors, code })) };
}

/** A process costs more than a short run, so only a run that has threads or goes by the clock gets its own. */
export async function run(args) {
  if (args.some((word) => ['-w', '-d', '--warmup'].includes(word))) return start(args).ended;
  const written = { out: '', errors: '' };
  const writer = (name) => ({ write: (words) => (written[name] += words) });
  const code = await runCommand(args, { stdout: writer('out'), messages: writer('errors'), onInterrupt() {} });
  return { ...written, code };
}

export const words = (flags) => flags.split(' ').filter(Boolean);

export async function load(flags, ...more) {
  const { out, errors, code } = await run(['--json', ...words(flags), ...more]);
  assert.is(errors, '');
  return { ...JSON.parse(out), code };
}

export const hello = (_request, response) => response.end('hello');

/** As `load`, for a run that has something to say on standard error. */
export async function loadWithMessages(flags, ...more) {
  const { out, errors, code } = await run(['--json', ...words(flags), ...more]);
  return { ...JSON.parse(out), code, messages: errors };
}

export const sum = (values) => values.reduce((a, b) => a + b, 0);

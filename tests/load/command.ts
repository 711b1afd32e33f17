import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { text } from 'node:stream/consumers';
import * as assert from 'uvu/assert';

export const COMMAND = 'dist/load/main.js';

export function start(args, nodeFlags = []) {
  const child = spawn(process.execPath, [...nodeFlags, COMMAND, ...args]);
  const ended = Promise.all([text(child.stdout), text(child.stderr), once(child, 'close')]);
  return { child, ended: ended.then(([out, errors, [code]]) => ({ out, errors, code })) };
}

export const words = (flags) => flags.split(' ').filter(Boolean);

export async function load(flags, ...more) {
  const { out, errors, code } = await start(['--json', ...words(flags), ...more]).ended;
  assert.is(errors, '');
  return { ...JSON.parse(out), code };
}

export const hello = (_request, response) => response.end('hello');

/** As `load`, for a run that has something to say on standard error. */
export async function loadWithMessages(flags, ...more) {
  const { out, errors, code } = await start(['--json', ...words(flags), ...more]).ended;
  return { ...JSON.parse(out), code, messages: errors };
}

// Runs the built command, each time in a folder of its own, which is its HOME too.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdirSync, readdirSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import { dirname, join, resolve } from 'node:path';
import * as assert from 'uvu/assert';
import { scratchFolder } from '../support/scratch.js';
import { httpServer } from '../support/servers.js';

export const MAIN = resolve('dist/cli/main.js');

export function folderWith(files = {}) {
  const folder = scratchFolder();
  for (const [name, content] of Object.entries(files)) {
    mkdirSync(dirname(join(folder, name)), { recursive: true });
    writeFileSync(join(folder, name), content);
  }
  return folder;
}

/** The text of every file below `folder`, by its path from there. */
export function filesIn(folder) {
  const names = readdirSync(folder, { recursive: true }).filter((name) => statSync(join(folder, name)).isFile());
  return Object.fromEntries(names.map((name) => [name, readFileSync(join(folder, name), 'utf8')]));
}

/** `words` is a list, or text to split at spaces. `ended` gives `{ code, signal, stdout, stderr, folder }`. */
export function start(words, { files, folder = folderWith(files), env, launcher = [process.execPath, MAIN] } = {}) {
  const [program, ...lead] = launcher;
  const child = spawn(program, [...lead, ...(Array.isArray(words) ? words : words.split(' '))], {
    cwd: folder,
    env: { PATH: process.env.PATH, HOME: folder, ...env },
    // With a session of its own it has no terminal on which to ask for a password.
    detached: true,
    timeout: 60_000,
  });
  const text = { stdout: '', stderr: '' };
  for (const name in text) child[name].setEncoding('utf8').on('data', (chunk) => (text[name] += chunk));
  child.stdin.on('error', () => {});
  return { child, folder, ended: once(child, 'close').then(([code, signal]) => ({ code, signal, ...text, folder })) };
}

export function hawser(words, options = {}) {
  const { child, ended } = start(words, options);
  child.stdin.end(options.input);
  return ended;
}

/** The standard output of a command that must succeed without a word on standard error. */
export async function output(words, options) {
  const { code, stdout, stderr } = await hawser(words, options);
  assert.equal({ code, stderr }, { code: 0, stderr: '' });
  return stdout;
}

/** The files that a command which must succeed leaves. */
export async function saved(words, { files, ...options } = {}) {
  const folder = folderWith(files);
  await output(words, { folder, ...options });
  return filesIn(folder);
}

export async function fails(words, code, message, options) {
  const result = await hawser(words, options);
  assert.match(result.stderr, message, `${words} said: ${result.stderr}`);
  assert.is(result.code, code);
  return result;
}

/** Answers with a line of JSON that describes the request. Bytes are given as latin1. */
export async function echo(request, response) {
  const body = Buffer.concat(await request.toArray()).toString('latin1');
  response.end(`${JSON.stringify({ method: request.method, path: request.url, headers: request.headers, body })}\n`);
}

export const echoServer = () => httpServer(echo);

/** The requests that a command made of a server that runs `echo`. */
export async function requests(words, options) {
  return (await output(words, options)).trimEnd().split('\n').map(JSON.parse);
}

export const request = async (words, options) => (await requests(words, options))[0];

export const paths = async (words, options) => (await requests(words, options)).map(({ path }) => path);

/** Runs the checks side by side, since each is mostly the start of a process. */
export const each = (rows, check) => Promise.all(rows.map((row) => check(row)));

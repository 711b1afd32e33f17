import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { connect } from 'node:net';
import { setTimeout as delay } from 'node:timers/promises';

const START_LIMIT_MS = 30_000;
const running = new Set();

process.on('exit', () => running.forEach((child) => signalGroup(child, 'SIGKILL')));
for (const signal of ['SIGINT', 'SIGTERM']) process.on(signal, () => process.exit(1));

function signalGroup(child, signal) {
  try {
    process.kill(-child.pid, signal);
  } catch (error) {
    if (error.code !== 'ESRCH') throw error;
  }
}

function accepts(port) {
  return new Promise((resolve) => {
    const socket = connect(port, '127.0.0.1', () => resolve(Boolean(socket.destroy())));
    socket.on('error', () => resolve(false));
  });
}

/**
 * Starts a daemon in the foreground, in a process group of its own, and waits until it accepts on `port`, or until
 * `ready()` is true. One that is missing or that exits is an error. Gives `{ child, log(), stop() }`.
 */
export async function startDaemon(command, args, { port, ready = () => accepts(port), env, ...options }) {
  const child = spawn(command, args, {
    detached: true,
    env: { ...process.env, PATH: `${process.env.PATH}:/usr/sbin`, ...env },
    stdio: ['ignore', 'pipe', 'pipe'],
    ...options,
  });
  await once(child, 'spawn');
  running.add(child);
  let log = '';
  for (const stream of [child.stdout, child.stderr])
    stream?.on('data', (chunk) => (log = (log + chunk).slice(-20_000)));
  const exited = once(child, 'exit');

  async function stop() {
    signalGroup(child, 'SIGTERM');
    await Promise.race([exited, delay(3000, undefined, { ref: false })]);
    signalGroup(child, 'SIGKILL');
    running.delete(child);
    child.stdio.forEach((stream) => stream?.destroy());
  }

  const deadline = Date.now() + START_LIMIT_MS;
  while (!(await ready())) {
    if (child.exitCode !== null || Date.now() > deadline) {
      await stop();
      throw new Error(`${command} did not start:\n${log}`);
    }
    await delay(25);
  }
  return { child, log: () => log, stop };
}

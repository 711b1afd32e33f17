import { createHook } from 'node:async_hooks';
import fs from 'node:fs';
import { promiseHooks } from 'node:v8';
import { directPromise, Easy, Multi, NodePlatform } from 'hawser';
import * as assert from 'uvu/assert';

const FLAGS = { read: 'r', write: 'w', append: 'a', create: 'wx' };

function statusOf(stats) {
  const kind = stats.isFile() ? 'file' : stats.isDirectory() ? 'directory' : 'other';
  return { kind, size: stats.size, modified: stats.mtimeMs, permissions: stats.mode & 0o777 };
}

/** A platform with real files and virtual time, which moves only in `step`. */
export class OwnLoop extends NodePlatform {
  openFiles = 0;
  /** The names of the file calls so far. */
  calls = [];
  /** Gives the code with which the latest call is to fail, if any. */
  fault = (_name) => undefined;
  /** Whether a file call settles before it returns. */
  atOnce = false;
  #time = 0;
  #due = [];

  files = {
    open: (path, mode, permissions) =>
      this.#call('open', () => this.#handle(fs.openSync(path, FLAGS[mode], permissions))),
    status: (path) => this.#call('status', () => statusOf(fs.statSync(path))),
    list: (path) => this.#call('list', () => fs.readdirSync(path)),
    realPath: (path) => this.#call('realPath', () => fs.realpathSync(path)),
    rename: (from, to) => this.#call('rename', () => fs.renameSync(from, to)),
    remove: (path) => this.#call('remove', () => fs.unlinkSync(path)),
  };

  now() {
    return this.#time;
  }

  setTimer(ms, run) {
    const timer = { time: this.#time + ms, run };
    this.#due = [...this.#due, timer].sort((one, other) => one.time - other.time);
    return () => void (this.#due = this.#due.filter((other) => other !== timer));
  }

  /** Makes one callback. Returns false if there is none to make. */
  step() {
    const timer = this.#due.shift();
    this.#time = timer?.time ?? this.#time;
    timer?.run();
    return timer !== undefined;
  }

  /** Adds a transfer. The result gets `done` when that ends. */
  start(options, { onDone = () => {}, protocols = [] } = {}) {
    const running = { easy: new Easy(options), done: undefined };
    running.multi = new Multi({ platform: this, protocols, onDone: (done) => onDone((running.done = done)) });
    running.multi.add(running.easy);
    return running;
  }

  finish(running) {
    while (this.step());
    assert.is(this.openFiles, 0);
    return running.done;
  }

  transfer(options, settings) {
    return this.finish(this.start(options, settings));
  }

  #handle(descriptor) {
    const read = (buffer, position) =>
      buffer.subarray(0, fs.readSync(descriptor, buffer, 0, buffer.length, position ?? null));
    this.openFiles++;
    return {
      status: () => this.#call('fstat', () => statusOf(fs.fstatSync(descriptor))),
      read: (size, position) => this.#call('read', () => read(Buffer.alloc(size), position)),
      write: (data) => this.#call('write', () => fs.writeFileSync(descriptor, data)),
      sync: () => this.#call('sync', () => {}),
      close: () => {
        this.openFiles--;
        fs.closeSync(descriptor);
        return this.#call('close', () => {});
      },
    };
  }

  #call(name, work) {
    this.calls.push(name);
    const code = this.fault(name);
    return directPromise((resolve, reject) => {
      const run = () => {
        let result;
        try {
          if (code) throw Object.assign(new Error(`${code}: ${name}`), { code });
          result = work();
        } catch (error) {
          return reject(error);
        }
        resolve(result);
      };
      if (this.atOnce) run();
      else this.setTimer(1, run);
    });
  }
}

/** A test that never lets Node's loop turn, and fails if it leaves a promise reaction, a microtask or a tick for it. */
export const leavingNothing = (run) => () => {
  const left = [];
  const note = (what) => left.push(new Error(what).stack);
  const hook = createHook({
    init: (_id, type) => ['Microtask', 'TickObject', 'Immediate', 'Timeout'].includes(type) && note(type),
  }).enable();
  const stops = [
    promiseHooks.onInit((_promise, parent) => parent && note('a reaction')),
    promiseHooks.onSettled(() => note('a settled promise')),
  ];
  try {
    run();
  } finally {
    hook.disable();
    for (const stop of stops) stop();
  }
  assert.equal(left.slice(0, 1), []);
};

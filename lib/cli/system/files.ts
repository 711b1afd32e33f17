import type { Stats } from 'node:fs';
import { orUndefined, systemCode } from '../../errors/transfer-error.js';
import { Code } from '../../index.js';
import { systemPath } from '../../files/system-path.js';
import { textOf } from '../../wire/byte-text.js';
import { textFileBytes } from '../../files/text.js';
import { systemCall } from '../failure.js';

export const fs = process.getBuiltinModule('node:fs');

export const STDIN = 0;
export const STDOUT = 1;
export const STDERR = 2;

const READ_SIZE = 64 * 1024;

/** What a path names, or `undefined` if there is nothing that can be reached. */
export function tryStat(path: string): Stats | undefined {
  return orUndefined(() => fs.statSync(systemPath(path), { throwIfNoEntry: false }));
}

export function isSameFile(path: string, otherPath: string): boolean {
  const [one, other] = [tryStat(path), tryStat(otherPath)];
  return one && other ? one.dev === other.dev && one.ino === other.ino : path === otherPath;
}

export function isTerminal(descriptor: number): boolean {
  return fs.fstatSync(descriptor).isCharacterDevice() && process.getBuiltinModule('node:tty').isatty(descriptor);
}

export function inputName(path: string): string {
  return path === '-' ? 'standard input' : path;
}

/** All of a file, or of standard input for `-`. */
export function readBytes(path: string): Buffer {
  const read = (): Buffer => (path === '-' ? readStandardInput() : fs.readFileSync(systemPath(path)));
  return systemCall(`read ${inputName(path)}`, read, Code.ReadError);
}

/** A file that a person saved, in whichever encoding their editor chose. */
export function readText(path: string): string {
  return textOf(textFileBytes(readBytes(path)));
}

export function readLines(path: string): string[] {
  return readText(path).split('\n');
}

function readStandardInput(): Buffer {
  const chunks: Buffer[] = [];
  for (;;) {
    const chunk = Buffer.allocUnsafe(READ_SIZE);
    const size = blocking(() => fs.readSync(STDIN, chunk));
    if (size === 0) return Buffer.concat(chunks);
    chunks.push(chunk.subarray(0, size));
  }
}

/** Makes a call block even on a descriptor that another process has made non-blocking. */
export function blocking(call: () => number): number {
  for (;;) {
    try {
      return call();
    } catch (error) {
      if (systemCode(error) !== 'EAGAIN') throw error;
      Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 1);
    }
  }
}

export function createFoldersFor(path: string): void {
  const folder = process.getBuiltinModule('node:path').dirname(path);
  systemCall(`create the folder ${folder}`, () => fs.mkdirSync(systemPath(folder), { recursive: true, mode: 0o750 }));
}

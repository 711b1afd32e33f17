import { orUndefined } from '../../errors/transfer-error.js';
import { textOf } from '../../wire/byte-text.js';
import { fs, isTerminal, blocking, STDIN } from './files.js';
import { OutputStream } from './output-stream.js';

const INTERRUPT = 0x03;
const LINE_ENDS = [0x04, 0x0a, 0x0d];
const BACKSPACES = [0x08, 0x7f];

/** Reads a line from the terminal without showing it, or from standard input if there is no terminal. */
export function askPassword(prompt: string): string {
  const descriptor = orUndefined(() => fs.openSync('/dev/tty', 'r')) ?? STDIN;
  const { ReadStream } = process.getBuiltinModule('node:tty');
  const terminal = isTerminal(descriptor) ? new ReadStream(descriptor).setRawMode(true) : undefined;
  OutputStream.stderr.write(prompt);
  const line = readLine(descriptor);
  terminal?.setRawMode(false).unref();
  OutputStream.stderr.write('\n');
  if (line === undefined) process.kill(process.pid, 'SIGINT');
  return line ?? '';
}

/** `undefined` stands for Ctrl-C, which a terminal in raw mode does not turn into a signal. */
function readLine(descriptor: number): string | undefined {
  const key = Buffer.alloc(1);
  let line = Buffer.alloc(0);
  while (blocking(() => fs.readSync(descriptor, key)) > 0 && !LINE_ENDS.includes(key[0])) {
    if (key[0] === INTERRUPT) return undefined;
    line = BACKSPACES.includes(key[0]) ? Buffer.from(line.toString().replace(/.$/u, '')) : Buffer.concat([line, key]);
  }
  return textOf(line);
}

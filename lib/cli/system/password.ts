import { textOf } from '../../wire/byte-text.js';
import { fs, isTerminal, patiently, STDIN } from './files.js';
import { Outlet } from './outlet.js';

const INTERRUPT = 0x03;
const LINE_ENDS = [0x04, 0x0a, 0x0d];
const ERASERS = [0x08, 0x7f];

/** Reads a line from the terminal without showing it, or from standard input if there is no terminal. */
export function askPassword(prompt: string): string {
  const descriptor = openTerminal() ?? STDIN;
  const { ReadStream } = process.getBuiltinModule('node:tty');
  const terminal = isTerminal(descriptor) ? new ReadStream(descriptor).setRawMode(true) : undefined;
  Outlet.stderr.write(prompt);
  const line = readLine(descriptor);
  terminal?.setRawMode(false).unref();
  Outlet.stderr.write('\n');
  if (line === undefined) process.kill(process.pid, 'SIGINT');
  return line ?? '';
}

function openTerminal(): number | undefined {
  try {
    return fs.openSync('/dev/tty', 'r');
  } catch {
    return undefined;
  }
}

/** `undefined` stands for Ctrl-C, which a terminal in raw mode does not turn into a signal. */
function readLine(descriptor: number): string | undefined {
  const key = Buffer.alloc(1);
  let line = Buffer.alloc(0);
  while (patiently(() => fs.readSync(descriptor, key)) > 0 && !LINE_ENDS.includes(key[0])) {
    if (key[0] === INTERRUPT) return undefined;
    line = ERASERS.includes(key[0]) ? Buffer.from(line.toString().replace(/.$/u, '')) : Buffer.concat([line, key]);
  }
  return textOf(line);
}

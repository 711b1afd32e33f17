import { systemCode } from '../../errors/transfer-error.js';
import { Code } from '../../index.js';
import { systemPath } from '../../files/system-path.js';
import { bytesOf } from '../../wire/byte-text.js';
import { systemFailure, systemCall } from '../failure.js';
import { blocking, fs, isTerminal, STDERR, STDOUT } from './files.js';

/** An open file or a standard stream. Writes are synchronous, which keeps their order and is their back-pressure. */
export class OutputStream {
  static readonly stdout = new OutputStream(STDOUT, 'standard output');
  static readonly stderr = new OutputStream(STDERR, 'standard error');

  /** Set once the reader at the other end of a pipe or socket has gone. */
  broken = false;
  private listener: ((data: Buffer) => void) | undefined = undefined;
  private terminal: boolean | undefined = undefined;

  constructor(
    readonly descriptor: number,
    private readonly name: string,
  ) {}

  /** As in curl's flags, `-` is standard output and `%` is standard error. */
  static open(path: string, mode: 'w' | 'a' = 'w'): OutputStream {
    if (path === '-') return OutputStream.stdout;
    if (path === '%') return OutputStream.stderr;
    return OutputStream.file(path, mode);
  }

  static file(path: string, mode: 'w' | 'a' | 'wx'): OutputStream {
    return systemCall(`write to ${path}`, () => new OutputStream(fs.openSync(systemPath(path), mode), path));
  }

  get isTerminal(): boolean {
    return (this.terminal ??= isTerminal(this.descriptor));
  }

  /** Calls `listener` before each write. */
  beforeWrite(listener: (data: Buffer) => void): void {
    this.listener = listener;
  }

  write(data: Buffer | string): void {
    const bytes = typeof data === 'string' ? bytesOf(data) : data;
    if (bytes.length === 0) return;
    this.listener?.(bytes);
    try {
      for (let at = 0; at < bytes.length;) at += blocking(() => fs.writeSync(this.descriptor, bytes, at));
    } catch (error) {
      this.broken = systemCode(error) === 'EPIPE' || systemCode(error) === 'ECONNRESET';
      throw systemFailure(`write to ${this.name}`, Code.WriteError, error);
    }
  }

  /** Truncates a regular file, and leaves a pipe or a device alone. */
  empty(): void {
    const { descriptor, name } = this;
    if (fs.fstatSync(descriptor).isFile()) systemCall(`empty ${name}`, () => fs.ftruncateSync(descriptor));
  }

  close(): void {
    if (this.descriptor > STDERR) systemCall(`write to ${this.name}`, () => fs.closeSync(this.descriptor));
  }
}

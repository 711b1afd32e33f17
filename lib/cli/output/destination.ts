import { Code } from '../../index.js';
import { systemPath } from '../../files/system-path.js';
import { Failure, systemCall } from '../failure.js';
import type { CommandJob } from '../plan/jobs.js';
import type { Operation } from '../settings.js';
import { createFoldersFor, fs, tryStat } from '../system/files.js';
import { OutputStream } from '../system/output-stream.js';
import { freeName, nameFromPath } from './names.js';

/** How far into a body a NUL marks it as unfit for a terminal. */
const SNIFFED_BYTES = 2000;

/** Where the response of one job goes. A file is opened at the first write, so an early failure leaves it intact. */
export class Destination {
  /** `undefined` unless it is a file. */
  path: string | undefined = undefined;
  /** The body bytes of this attempt. */
  delivered = 0;
  private appends = false;
  private readonly operation: Operation;
  private stream: OutputStream | undefined = undefined;
  private namedByServer = false;
  /** The size that the file had when it was opened. */
  private initialSize = 0;
  /** With `-J`, the header lines that cannot be written until the file's name is known. */
  private pendingHeaders: Buffer[] | undefined;

  constructor(
    private readonly job: CommandJob,
    urlPath: string,
  ) {
    const { output, operation } = job;
    this.operation = operation;
    this.pendingHeaders = output === 'remote-name' && operation.nameFromHeaders ? [] : undefined;
    if (output === 'remote-name') this.path = this.inFolder(nameFromPath(urlPath));
    else if (typeof output === 'object' && output.path !== '-') this.path = this.inFolder(output.path);
    else if (output !== 'discard') this.stream = OutputStream.stdout;
    if (this.path !== undefined && operation.createFolders) createFoldersFor(this.path);
  }

  get isTerminal(): boolean {
    return this.stream === OutputStream.stdout && this.stream.isTerminal;
  }

  /** What the file holds, or `undefined` if there is no such file. */
  get size(): number | undefined {
    return this.path === undefined ? undefined : tryStat(this.path)?.size;
  }

  /** The offset of `-C`, where `-` means the size of the file so far. With one, the file is added to, not replaced. */
  resume(from: number | 'auto' | undefined): number | undefined {
    const offset = (from === 'auto' ? this.size : from) || undefined;
    this.appends = offset !== undefined;
    return offset;
  }

  /** Takes a name that has no folder in it, if `-J` allows that and the body has not begun. */
  suggestName(name: string | undefined): void {
    if (!this.pendingHeaders || name === undefined) return;
    this.path = this.inFolder(name);
    this.namedByServer = true;
  }

  writeHead(line: Buffer): void {
    if (this.pendingHeaders) this.pendingHeaders.push(line);
    else this.open()?.write(line);
  }

  writeBody(chunk: Buffer): void {
    const guarded = this.job.output === undefined && this.delivered < SNIFFED_BYTES;
    if (guarded && this.isTerminal && chunk.includes(0)) {
      const advice = 'Use "-o FILE" to save it, or "-o -" to show it anyway';
      throw new Failure(`the body is binary, which can garble a terminal. ${advice}`, Code.WriteError);
    }
    this.open()?.write(chunk);
    this.delivered += chunk.length;
  }

  /** Creates the file, unless it is open already. */
  open(): OutputStream | undefined {
    if (this.stream || this.path === undefined) return this.stream;
    const { clobber } = this.operation;
    if (clobber === false) this.path = freeName(this.path);
    const overwrites = clobber ?? !this.namedByServer;
    const stream = (this.stream = OutputStream.file(this.path, this.appends ? 'a' : overwrites ? 'w' : 'wx'));
    this.initialSize = this.appends ? fs.fstatSync(stream.descriptor).size : 0;
    for (const line of this.pendingHeaders ?? []) stream.write(line);
    this.pendingHeaders = undefined;
    return stream;
  }

  /** Gets ready for another attempt. What this one wrote to a file is removed, unless the next one `resumes`. */
  prepareRetry({ resumes }: { resumes: boolean }): void {
    const { path, stream, delivered } = this;
    this.delivered = 0;
    this.pendingHeaders &&= [];
    if (path === undefined || !stream || delivered === 0 || !tryStat(path)?.isFile()) return;
    stream.close();
    this.truncate(resumes ? (this.size ?? 0) : this.initialSize);
    this.stream = OutputStream.file(path, 'a');
  }

  /** Cuts the file to `size`, which is also what a retry goes back to. */
  truncate(size: number): void {
    const path = this.path!;
    systemCall(`truncate ${path}`, () => fs.truncateSync(systemPath(path), size));
    this.initialSize = size;
  }

  /** Closes a file that was written. On success it gets the time `modified`; on failure `--remove-on-error` applies. */
  close({ succeeded, modified }: { succeeded: boolean; modified?: Date }): void {
    const { path, stream } = this;
    if (path === undefined || !stream) return;
    this.stream = undefined;
    stream.close();
    if (succeeded && modified && tryStat(path)?.isFile()) {
      systemCall(`set the time of ${path}`, () => fs.utimesSync(systemPath(path), modified, modified));
    } else if (!succeeded && this.operation.removeOnError && tryStat(path)?.isFile()) {
      systemCall(`remove ${path}`, () => fs.unlinkSync(systemPath(path)));
    }
  }

  private inFolder(name: string): string {
    const { outputFolder } = this.operation;
    return outputFolder === undefined ? name : `${outputFolder}/${name}`;
  }
}

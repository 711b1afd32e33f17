import { Code } from '../../index.js';
import { systemPath } from '../../files/system-path.js';
import { Failure, trying } from '../failure.js';
import type { Job } from '../plan/jobs.js';
import type { Operation } from '../settings.js';
import { createFoldersFor, fs, statusOf } from '../system/files.js';
import { Outlet } from '../system/outlet.js';
import { freeName, nameFromPath } from './names.js';

/** How far into a body a NUL marks it as unfit for a terminal. */
const SNIFFED_BYTES = 2000;

/** Where the response of one job goes. A file is opened at the first write, so that a failure spoils no old one. */
export class Destination {
  /** `undefined` unless it is a file. */
  path: string | undefined = undefined;
  /** The body bytes of this attempt. */
  delivered = 0;
  private appends = false;
  private readonly operation: Operation;
  private outlet: Outlet | undefined = undefined;
  private namedByServer = false;
  /** The size that the file had when it was opened. */
  private initialSize = 0;
  /** With `-J`, the header lines that cannot be written until the file's name is known. */
  private heldBack: Buffer[] | undefined;

  constructor(
    private readonly job: Job,
    urlPath: string,
  ) {
    const { output, operation } = job;
    this.operation = operation;
    this.heldBack = output === 'remote-name' && operation.nameFromHeaders ? [] : undefined;
    if (output === 'remote-name') this.path = this.inFolder(nameFromPath(urlPath));
    else if (typeof output === 'object' && output.path !== '-') this.path = this.inFolder(output.path);
    else if (output !== 'discard') this.outlet = Outlet.stdout;
    if (this.path !== undefined && operation.createFolders) createFoldersFor(this.path);
  }

  get isTerminal(): boolean {
    return this.outlet === Outlet.stdout && this.outlet.isTerminal;
  }

  /** What the file holds, or `undefined` if there is no such file. */
  get size(): number | undefined {
    return this.path === undefined ? undefined : statusOf(this.path)?.size;
  }

  /** Adds to the file instead of replacing it, for a resumed download. */
  append(): void {
    this.appends = true;
  }

  /** Takes a name that has no folder in it, if `-J` allows that and the body has not begun. */
  suggestName(name: string | undefined): void {
    if (!this.heldBack || name === undefined) return;
    this.path = this.inFolder(name);
    this.namedByServer = true;
  }

  writeHead(line: Buffer): void {
    if (this.heldBack) this.heldBack.push(line);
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
  open(): Outlet | undefined {
    if (this.outlet || this.path === undefined) return this.outlet;
    const { clobber } = this.operation;
    if (clobber === false) this.path = freeName(this.path);
    const overwrites = clobber ?? !this.namedByServer;
    const outlet = (this.outlet = Outlet.file(this.path, this.appends ? 'a' : overwrites ? 'w' : 'wx'));
    this.initialSize = this.appends ? fs.fstatSync(outlet.descriptor).size : 0;
    for (const line of this.heldBack ?? []) outlet.write(line);
    this.heldBack = undefined;
    return outlet;
  }

  /** Gets ready for another attempt. What this one wrote to a file is removed, unless the next one `resumes`. */
  prepareRetry({ resumes }: { resumes: boolean }): void {
    const { path, outlet, delivered } = this;
    this.delivered = 0;
    this.heldBack &&= [];
    if (path === undefined || !outlet || delivered === 0 || !statusOf(path)?.isFile()) return;
    outlet.close();
    this.truncate(resumes ? (this.size ?? 0) : this.initialSize);
    this.outlet = Outlet.file(path, 'a');
  }

  /** Cuts the file to `size`, which is also what a retry goes back to. */
  truncate(size: number): void {
    const path = this.path!;
    trying(`truncate ${path}`, Code.WriteError, () => fs.truncateSync(systemPath(path), size));
    this.initialSize = size;
  }

  /** Closes a file that was written. On success it gets the time `modified`; on failure `--remove-on-error` applies. */
  close({ succeeded, modified }: { succeeded: boolean; modified?: Date }): void {
    const { path, outlet } = this;
    if (path === undefined || !outlet) return;
    this.outlet = undefined;
    outlet.close();
    const removes = !succeeded && this.operation.removeOnError;
    const stamps = succeeded && modified !== undefined;
    if (!(removes || stamps) || !statusOf(path)?.isFile()) return;
    if (stamps)
      trying(`set the time of ${path}`, Code.WriteError, () => fs.utimesSync(systemPath(path), modified, modified));
    else trying(`remove ${path}`, Code.WriteError, () => fs.unlinkSync(systemPath(path)));
  }

  private inFolder(name: string): string {
    const { outputFolder } = this.operation;
    return outputFolder === undefined ? name : `${outputFolder}/${name}`;
  }
}

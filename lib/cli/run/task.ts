import { Code, type ContentHandler, type FileVersion, type TransferOptions } from '../../index.js';
import { Failure } from '../failure.js';
import { Destination } from '../output/destination.js';
import { Heads } from '../output/heads.js';
import type { Job } from '../plan/jobs.js';
import { requestFor, uploadTrouble, type Request } from '../plan/request.js';
import { writeOut } from '../report/write-out.js';
import type { Operation } from '../settings.js';
import { createFoldersFor } from '../system/files.js';
import { Outlet } from '../system/outlet.js';
import { failedOutcome, type Outcome } from './outcome.js';
import { Retries } from './retries.js';
import type { Session } from './session.js';
import { sleep } from './sleep.js';

/** A job being carried out: its attempts, its files and its report. The constructor throws if it cannot start. */
export class Task {
  private readonly operation: Operation;
  private readonly request: Request;
  private readonly destination: Destination;
  private readonly dump: Pick<Outlet, 'write' | 'close'> | undefined;
  private readonly retries: Retries;
  private heads: Heads | undefined = undefined;
  private abandoned = false;
  /** What is known of the version of a download that is resumed. */
  private version: FileVersion | undefined = undefined;

  constructor(
    private readonly id: number,
    private readonly job: Job,
    private readonly session: Session,
  ) {
    const { operation } = job;
    this.operation = operation;
    this.request = requestFor(job);
    this.destination = new Destination(job, this.request.path);
    this.dump = session.openHeaderFile(operation);
    this.retries = new Retries(operation);
    Object.assign(this.request.options, session.stores.optionsFor(operation));
    this.planResume();
    session.program?.add(job, this.request, this.destination.path);
  }

  /** Gives the exit code. */
  async run(): Promise<number> {
    const { job, operation, destination, session } = this;
    const skips = operation.skipExisting && destination.size !== undefined;
    if (skips) session.messages.note(`${destination.path} exists, so it is not fetched`);
    const attempted = skips ? { code: Code.Ok } : await this.attemptUntilDone();
    if (this.abandoned) return new Promise(() => {});
    const outcome = this.conclude(attempted);
    session.noteResponse(outcome.response);
    if (outcome.error && !Outlet.stdout.broken) session.messages.error(outcome, job.place);
    if (operation.writeOut !== undefined && !Outlet.stdout.broken) {
      const { path, delivered } = destination;
      const responses = this.heads?.responses ?? [];
      const facts = { id: this.id, job, request: this.request, path, delivered, responses, retries: this.retries.made };
      writeOut(operation.writeOut, { ...facts, ...outcome }, session.messages);
    }
    return outcome.code;
  }

  /** Leaves the files as a failure would, for a process that is about to end. `run` then never settles. */
  abandon(): void {
    this.abandoned = true;
    this.destination.close({ succeeded: false });
  }

  /** For a download, `-C -` means the size of the file so far. */
  private planResume(): void {
    const { options } = this.request;
    if (options.upload) return;
    // FTP pays for a version with a command, which only a retry has a use for.
    const tracks = this.operation.retries > 0 || !this.request.parsed?.get('scheme')?.startsWith('ftp');
    if (this.ownsPart && tracks) this.version = {};
    if (options.resumeFrom === 'auto') options.resumeFrom = this.destination.size;
    options.resumeFrom ||= undefined;
    if (options.resumeFrom !== undefined) this.destination.append();
  }

  private async attemptUntilDone(): Promise<Outcome> {
    const { retries, session } = this;
    const trouble = uploadTrouble(this.job, this.request);
    if (trouble) {
      // As in curl, no more transfers start, and those under way go on.
      session.stop();
      return failedOutcome(trouble);
    }
    for (;;) {
      const outcome = await this.attempt();
      const waitMs = session.stopped || Outlet.stdout.broken ? undefined : retries.waitAfter(outcome);
      if (waitMs === undefined) return outcome;
      const problem = outcome.error?.message ?? `the server answered ${outcome.response?.status}`;
      session.messages.warn(`${problem}. Trying again in ${waitMs / 1000} s (${retries.left} left)`);
      this.planRetry(outcome);
      await sleep(waitMs, session.signal);
      retries.count();
    }
  }

  private planRetry(outcome: Outcome): void {
    const { destination } = this;
    this.version = outcome.response?.info.fileVersion ?? this.version;
    destination.prepareRetry({ resumes: this.canResume(outcome) });
    if (this.ownsPart) this.request.options.resumeFrom = destination.size || undefined;
  }

  /** Whether the offset is the size of a file that holds nothing but the body, so that the command may change it. */
  private get ownsPart(): boolean {
    const { options, showHeaders } = this.operation;
    const { body, upload } = this.request.options;
    return options.resumeFrom === 'auto' && !showHeaders && !body && !upload && this.destination.path !== undefined;
  }

  /** With `-C -`, what a failed attempt did fetch is kept if the server serves ranges. */
  private canResume({ response }: Outcome): boolean {
    const { decompress, method } = this.operation.options;
    if (!this.ownsPart || decompress || method || !this.destination.delivered) return false;
    return response?.status === 206 || (response?.status === 200 && response.headers.get('accept-ranges') === 'bytes');
  }

  private async attempt(): Promise<Outcome> {
    const { session, request, destination } = this;
    const meter = this.operation.command.parallel || !destination.isTerminal ? session.meter : undefined;
    const offset = Number(request.options.resumeFrom) || 0;
    const gauge = meter?.add({ offset, saved: destination.path !== undefined });
    try {
      const watching = { onProgress: gauge?.update, signal: session.signal, resumeVersion: this.version };
      const options = Object.assign({}, request.options, this.callbacks(), watching);
      const response = await session.multi.transfer(request.url, options);
      if (!this.operation.failWithBody || !response.httpVersion || response.status < 400)
        return { code: Code.Ok, response };
      return failedOutcome(new Failure(`the server answered ${response.status}`, Code.HttpReturnedError), response);
    } catch (error) {
      return failedOutcome(error);
    } finally {
      gauge?.finish();
    }
  }

  private callbacks(): TransferOptions {
    const { operation, destination } = this;
    const sink = { borrowsChunks: true, write: (chunk: Buffer) => destination.writeBody(chunk), finish() {} };
    const content: ContentHandler<void> = {
      canRestart: this.ownsPart,
      accept(_head, { restarted }) {
        // The server's file has changed, so the bytes so far are of no use.
        if (restarted) destination.truncate(0);
        return sink;
      },
    };
    const scheme = this.request.parsed?.get('scheme');
    const heads = (this.heads = Heads.areWanted(operation)
      ? new Heads(operation, scheme, destination, this.dump)
      : undefined);
    return { content, onHeader: heads?.hear.bind(heads), onDebug: this.session.tracer?.listener(this.id) };
  }

  private conclude(outcome: Outcome): Outcome {
    const { code, response } = outcome;
    try {
      this.dump?.close();
      // An empty body makes an empty file, but a body that was not sent leaves the old file alone.
      if (code === Code.Ok && response && !response.info.conditionUnmet) this.destination.open();
      const modified = this.operation.options.fileTime ? response?.info.fileTime : undefined;
      this.destination.close({ succeeded: code === Code.Ok, modified });
      if (code === Code.Ok && response && response.status < 400) this.saveEtag(response.headers.get('etag'));
      return outcome;
    } catch (error) {
      return code === Code.Ok ? failedOutcome(error, response) : outcome;
    }
  }

  /** Only a whole download is recorded, or the next `--etag-compare` would take a cut file for a good one. */
  private saveEtag(etag: string | undefined): void {
    const { etagFile } = this.operation;
    if (etagFile === undefined || !etag) return;
    const outlet = Outlet.open(etagFile);
    outlet.write(Buffer.from(`${etag}\n`, 'latin1'));
    outlet.close();
  }
}

/** Why `--etag-save` will not be able to write its file, which is found out before anything is fetched. */
export function etagTrouble({ etagFile, createFolders }: Operation): Failure | undefined {
  if (etagFile === undefined) return undefined;
  try {
    if (createFolders) createFoldersFor(etagFile);
    Outlet.open(etagFile, 'a').close();
    return undefined;
  } catch (error) {
    return new Failure((error as Failure).message, Code.ReadError);
  }
}

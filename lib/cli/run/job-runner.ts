import { Code, type ContentHandler, type FileVersion, type TransferOptions } from '../../index.js';
import { Failure } from '../failure.js';
import { Destination } from '../output/destination.js';
import { HeaderHandler } from '../output/headers.js';
import type { CommandJob } from '../plan/jobs.js';
import { checkUploadFile, prepareRequest, type PreparedRequest } from '../plan/request.js';
import { writeOut } from '../report/write-out.js';
import type { Operation } from '../settings.js';
import { createFoldersFor } from '../system/files.js';
import { OutputStream } from '../system/output-stream.js';
import type { RunContext } from './context.js';
import { failedResult, type AttemptResult } from './result.js';
import { retryWaitMs } from './retries.js';

/** Runs one job: its attempts, its files and its report. The constructor throws if it cannot start. */
export class JobRunner {
  private readonly operation: Operation;
  private readonly request: PreparedRequest;
  private readonly destination: Destination;
  private readonly dump: Pick<OutputStream, 'write' | 'close'> | undefined;
  private retries = 0;
  private headers: HeaderHandler | undefined = undefined;
  private abandoned = false;
  /** The validators of a resumed download, by which a retry tells whether the remote file has changed. */
  private version: FileVersion | undefined = undefined;

  constructor(
    private readonly id: number,
    private readonly job: CommandJob,
    private readonly context: RunContext,
  ) {
    const { operation } = job;
    this.operation = operation;
    this.request = prepareRequest(job);
    this.destination = new Destination(job, this.request.path);
    this.dump = context.openHeaderFile(operation);
    Object.assign(this.request.options, context.stores.optionsFor(operation));
    this.planResume();
    context.program?.add(job, this.request, this.destination.path);
  }

  /** Gives the exit code. */
  async run(): Promise<number> {
    const { operation, destination, context } = this;
    const skips = operation.skipExisting && destination.size !== undefined;
    if (skips) context.messages.note(`${destination.path} exists, so it is not fetched`);
    const attempted = skips ? { code: Code.Ok } : await this.attemptUntilDone();
    if (this.abandoned) return new Promise(() => {});
    const result = this.finish(attempted);
    context.noteResponse(result.response);
    if (!OutputStream.stdout.broken) this.report(result);
    return result.code;
  }

  /** Leaves the files as a failure would, for a process that is about to end. `run` then never settles. */
  abandon(): void {
    this.abandoned = true;
    this.destination.close({ succeeded: false });
  }

  private planResume(): void {
    const { options } = this.request;
    if (options.upload) return;
    // In FTP the version costs an extra command, so it is asked for only if there may be a retry.
    const tracks = this.operation.retries > 0 || !this.request.parsed?.get('scheme')?.startsWith('ftp');
    if (this.managesResume && tracks) this.version = {};
    options.resumeFrom = this.destination.resume(options.resumeFrom);
  }

  private async attemptUntilDone(): Promise<AttemptResult> {
    const { operation, context } = this;
    const failure = checkUploadFile(this.job, this.request);
    if (failure) {
      // As in curl, no more transfers start, and those under way go on.
      context.stop();
      return failedResult(failure);
    }
    for (const started = Date.now(); ; this.retries++) {
      const result = await this.attempt();
      const waitMs = retryWaitMs(operation, result, this.retries, Date.now() - started);
      if (waitMs === undefined || context.stopped || OutputStream.stdout.broken) return result;
      const problem = result.error?.message ?? `the server answered ${result.response?.status}`;
      context.messages.warn(
        `${problem}. Trying again in ${waitMs / 1000} s (${operation.retries - this.retries} left)`,
      );
      this.planRetry(result);
      await context.sleep(waitMs);
    }
  }

  private planRetry(result: AttemptResult): void {
    const { destination } = this;
    this.version = result.response?.info.fileVersion ?? this.version;
    destination.prepareRetry({ resumes: this.canResume(result) });
    if (this.managesResume) this.request.options.resumeFrom = destination.size || undefined;
  }

  /** Whether this is `-C -` into a file that holds only the body, so that a retry may move the offset or restart. */
  private get managesResume(): boolean {
    const { options, showHeaders } = this.operation;
    const { body, upload } = this.request.options;
    return options.resumeFrom === 'auto' && !showHeaders && !body && !upload && this.destination.path !== undefined;
  }

  /** With `-C -`, what a failed attempt did fetch is kept if the server serves ranges. */
  private canResume({ response }: AttemptResult): boolean {
    const { decompress, method } = this.operation.options;
    if (!this.managesResume || decompress || method || !this.destination.delivered) return false;
    return response?.status === 206 || (response?.status === 200 && response.headers.get('accept-ranges') === 'bytes');
  }

  private async attempt(): Promise<AttemptResult> {
    const { context, request, destination } = this;
    const meter = this.operation.command.parallel || !destination.isTerminal ? context.meter : undefined;
    const offset = Number(request.options.resumeFrom) || 0;
    const progress = meter?.add({ offset, saved: destination.path !== undefined });
    try {
      const watching = { onProgress: progress?.update, signal: context.signal, resumeVersion: this.version };
      const options = Object.assign({}, request.options, this.callbacks(), watching);
      const response = await context.multi.transfer(request.url, options);
      if (!this.operation.failWithBody || !response.httpVersion || response.status < 400)
        return { code: Code.Ok, response };
      return failedResult(new Failure(`the server answered ${response.status}`, Code.HttpReturnedError), response);
    } catch (error) {
      return failedResult(error);
    } finally {
      progress?.finish();
    }
  }

  private callbacks(): TransferOptions {
    const { operation, destination } = this;
    const sink = { borrowsChunks: true, write: (chunk: Buffer) => destination.writeBody(chunk), finish() {} };
    const content: ContentHandler<void> = {
      canRestart: this.managesResume,
      accept(_head, { restarted }) {
        // The server's file has changed, so the bytes so far are of no use.
        if (restarted) destination.truncate(0);
        return sink;
      },
    };
    const scheme = this.request.parsed?.get('scheme');
    const headers = (this.headers = HeaderHandler.areWanted(operation)
      ? new HeaderHandler(operation, scheme, destination, this.dump)
      : undefined);
    return { content, onHeader: headers?.onHeader.bind(headers), onDebug: this.context.tracer?.listener(this.id) };
  }

  private finish(result: AttemptResult): AttemptResult {
    const { code, response } = result;
    try {
      this.dump?.close();
      // An empty body makes an empty file, but a body that was not sent leaves the old file alone.
      if (code === Code.Ok && response && !response.info.conditionUnmet) this.destination.open();
      const modified = this.operation.options.fileTime ? response?.info.fileTime : undefined;
      this.destination.close({ succeeded: code === Code.Ok, modified });
      if (code === Code.Ok && response && response.status < 400) this.saveEtag(response.headers.get('etag'));
      return result;
    } catch (error) {
      return code === Code.Ok ? failedResult(error, response) : result;
    }
  }

  private report(result: AttemptResult): void {
    const { id, job, request, operation, context, retries } = this;
    if (result.error) context.messages.error(result, job.location);
    // With `--stderr -`, writing the error may have found the pipe closed.
    if (operation.writeOut === undefined || OutputStream.stdout.broken) return;
    const { path, delivered } = this.destination;
    const responses = this.headers?.responses ?? [];
    const report = { id, job, request, path, delivered, responses, retries, ...result };
    writeOut(operation.writeOut, report, context.messages);
  }

  /** Only a whole download is recorded, or the next `--etag-compare` would take a cut file for a good one. */
  private saveEtag(etag: string | undefined): void {
    const { etagFile } = this.operation;
    if (etagFile === undefined || !etag) return;
    const stream = OutputStream.open(etagFile);
    stream.write(Buffer.from(`${etag}\n`, 'latin1'));
    stream.close();
  }
}

/** Checks, before anything is fetched, that `--etag-save` can write its file. */
export function checkEtagFile({ etagFile, createFolders }: Operation): Failure | undefined {
  if (etagFile === undefined) return undefined;
  try {
    if (createFolders) createFoldersFor(etagFile);
    OutputStream.open(etagFile, 'a').close();
    return undefined;
  } catch (error) {
    return new Failure((error as Failure).message, Code.ReadError);
  }
}

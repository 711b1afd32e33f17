import type {
  Address,
  BodyEncodings,
  CheckedOptions,
  Connection,
  Credentials,
  DatagramSocket,
  Dialogue,
  Files,
  IpFamily,
  Listener,
  Platform,
  ReadResult,
  Target,
  Transfer,
  TransferNotes,
} from '../../include-types/index.js';
import { credentialsFor, credentialsWithNetrc } from '../auth/credentials.js';
import { openBody } from '../body/reader/open.js';
import { planResume, type Resume } from '../body/whole.js';
import { resolve } from '../connection/dns/resolve.js';
import { startTls, stopTls } from '../connection/filters/tls.js';
import type { Link } from '../connection/link.js';
import type { Waiter } from '../connection/pool/waiter.js';
import type { TransferError } from '../errors/transfer-error.js';
import { NO_TARGET } from '../url/target.js';
import { NO_HEADERS } from '../wire/http/headers.js';
import { Attempt } from './attempt.js';
import { openListener, openSocket } from './descriptors.js';
import { Download } from './download.js';
import type { EngineHost, TaskHost, TransferHost } from './host.js';
import { Progress } from './progress.js';
import { NO_REDIRECTS, Response, type TransferRecord } from './record.js';
import { announceRequest, awaitPermission } from './request-callbacks.js';
import { Stage } from './stages.js';
import { headerFor, traceFor } from './tracing.js';
import { TransferFiles } from './transfer-files.js';
import { PacedUpload } from './upload.js';

const RETRY_LIMIT = 5;
const READ_SIZE = 64 * 1024;

/** The `Transfer` that a handler sees. Its Lifecycle calls the methods under "For the lifecycle". */
export class ActiveTransfer implements TransferHost {
  // Set by the handler
  state: unknown = undefined;
  status = 0;
  reasonPhrase: string | undefined = undefined;
  httpVersion: Transfer['httpVersion'] = undefined;
  headers = NO_HEADERS;
  trailers = NO_HEADERS;
  safeToRetry = false;

  // Where it goes
  target = NO_TARGET;
  firstTarget = NO_TARGET;
  /** Where the next request goes, if the handler has asked for one. */
  nextTarget: Target | undefined = undefined;
  redirects = NO_REDIRECTS;
  credentials: Credentials | undefined = undefined;

  // Its parts. All but the first are made when they are needed.
  readonly progress: Progress;
  attempt: Attempt | undefined = undefined;
  upload: PacedUpload | undefined = undefined;
  download: Download | undefined = undefined;
  resume: Resume | undefined = undefined;

  failure: TransferError | undefined = undefined;
  readonly reactor: EngineHost;
  readonly options: CheckedOptions;
  readonly trace: Transfer['trace'];
  readonly header: Transfer['header'];

  constructor(readonly task: TaskHost) {
    this.reactor = task.engine;
    this.options = task.options;
    this.trace = task.options.onDebug && traceFor(task);
    this.header = (task.options.onHeader ?? this.trace) && headerFor(task, this.trace);
    this.progress = new Progress(this);
  }

  get id(): number {
    return this.task.id;
  }

  get platform(): Platform {
    return this.reactor.platform;
  }

  get files(): Files | undefined {
    return this.platform.files && new TransferFiles(this.platform.files, this);
  }

  get resumeFrom(): number | 'auto' | undefined {
    return this.resume ? this.resume.start : this.options.resumeFrom;
  }

  // Waiting

  get now(): number {
    return this.reactor.now;
  }

  get halted(): boolean {
    return this.task.halted;
  }

  get abortReason(): TransferError | undefined {
    return this.task.abortReason;
  }

  reached(time: number): boolean {
    return this.task.reached(time);
  }

  missed(time: number): boolean {
    return this.task.missed(time);
  }

  wait<Result>(promise: PromiseLike<Result>): Dialogue<Result> {
    return this.reactor.wiring.wait(promise, this);
  }

  holdBack(): void {
    this.progress.watchdog?.holdBack();
  }

  wake(): void {
    this.task.wake();
  }

  fail(error: unknown): void {
    this.task.fail(error);
  }

  commit(): boolean {
    if (this.failure || !this.task.commit()) return false;
    this.progress.stopWatchdog();
    return true;
  }

  // The response and the upload

  get record(): TransferRecord {
    return this.progress.record;
  }

  get headerBytes(): number {
    return this.record.headerBytes;
  }

  set headerBytes(count: number) {
    this.record.headerBytes = count;
  }

  get requestBytes(): number {
    return this.record.requestBytes;
  }

  set requestBytes(count: number) {
    this.record.requestBytes = count;
  }

  note(notes: TransferNotes): void {
    this.record.addNotes(notes);
  }

  heard(): void {
    this.progress.heard();
  }

  beginBody(size?: number, encodings?: BodyEncodings): void {
    if (this.download || this.abortReason) return;
    this.task.diagnostics?.responded(this);
    // A subscriber may have aborted it.
    if (this.abortReason) return;
    this.download = new Download(this, size, encodings);
    this.download.addStages(size, encodings);
  }

  wantsBody(): boolean {
    if (!this.halted && (!this.download || this.download.writer.drain())) return true;
    this.holdBack();
    return false;
  }

  write(chunk: Buffer): void {
    if (!this.download) this.beginBody();
    this.trace?.('data-in', chunk);
    if (this.abortReason) return;
    this.record.downloaded += chunk.length;
    if (this.progress.watchdog) this.heard();
    this.download!.write(chunk);
  }

  read(limit: number = READ_SIZE): ReadResult {
    if (!this.upload) return null;
    const bytes = this.halted ? undefined : this.upload.read(limit);
    if (bytes === undefined) return void this.holdBack();
    this.progress.sent();
    if (bytes) this.trace?.('data-out', bytes);
    return bytes;
  }

  // Further requests

  repeat(target: Target = this.target): void {
    this.nextTarget = target;
    if (this.redirects.length === 0) this.firstTarget = target;
  }

  redirect(target: Target): void {
    this.redirects = [...this.redirects, { url: this.target.href, status: this.status }];
    this.record.redirectedAt = this.now;
    this.repeat(target);
  }

  retry(error: Error, limit: number = RETRY_LIMIT): void {
    if (this.options.autoRetry === false) throw error;
    if (this.record.retries >= limit + (this.resume?.pieces ?? 0)) throw error;
    this.record.retries++;
    this.trace?.('text', `Repeating the request: ${error.message}\n`);
    this.repeat();
  }

  resolveUrl(reference: string): Target {
    return this.reactor.wiring.protocols.targets.resolve(reference, this.target, this.options);
  }

  // The network

  get waiter(): Waiter | undefined {
    return this.attempt?.waiter;
  }

  get canStartOver(): boolean {
    return this.progress.stage === Stage.Performing && this.safeToRetry && !this.download && !this.upload?.total;
  }

  startTls(connection: Connection, sessionOf?: Connection): Dialogue {
    return startTls(this, this.waiter?.route, connection, sessionOf);
  }

  stopTls(connection: Connection, notify: boolean): Dialogue {
    return stopTls(this, connection, notify);
  }

  connect(host: string, port: number): Dialogue<Connection> {
    return openSocket(() => this.attempt!.useSideSockets().connect(this.waiter?.route, host, port), this);
  }

  listen(local: Address): Dialogue<Listener> {
    return openListener(() => this.attempt!.useSideSockets().listen(local), this);
  }

  openDatagramSocket(): Dialogue<DatagramSocket> {
    return openSocket(() => this.attempt!.useSideSockets().openDatagramSocket(), this);
  }

  lookup(host: string, port: number, family?: IpFamily): Dialogue<readonly string[]> {
    return resolve(this, host, port, family);
  }

  // For the lifecycle

  open(): void {
    const { options } = this;
    this.target = this.firstTarget = this.reactor.wiring.protocols.targets.parse(options.url!, options);
    if (options.body !== undefined) this.upload = new PacedUpload(openBody(options.body, this), this);
  }

  /** `held` is the size of the part that the content handler has, if it names one. */
  planResume(held?: number): void {
    this.resume = planResume(this, held);
  }

  /** Gives the dialogue that prepares the request, if it needs one. */
  beginAttempt(target: Target, fresh: boolean): Dialogue | undefined {
    const { options } = this;
    this.target = target;
    this.progress.enter('setup');
    const protocol = this.reactor.wiring.protocols.handlerFor(target, options);
    this.attempt = new Attempt(this, protocol, fresh);
    this.nextTarget = undefined;
    this.safeToRetry = false;
    this.upload?.beginRequest();
    if (options.netrc || options.beforeRequest) return this.prepareWithWaits();
    this.credentials = credentialsFor(options, target, this.firstTarget);
    return protocol.prepare?.(this);
  }

  beginRequest(link: Link | undefined): void {
    this.progress.beginRequest();
    this.status = 0;
    this.httpVersion = this.reasonPhrase = undefined;
    this.headers = this.trailers = NO_HEADERS;
    if (this.options.onRequest) announceRequest(this);
    if (!link) return;
    link.beginRequest();
    this.record.useConnection(link);
  }

  /** Lets go of the network and of the body's source. */
  abandon(error: TransferError): void {
    this.failure = error;
    this.resume?.fail(error);
    this.attempt?.release();
    this.reactor.shortage?.cancelWaits(this);
    try {
      this.upload?.close();
    } catch {
      // The error that led here is the one to report.
    }
  }

  takeResponse(): Response {
    const { status, target, httpVersion, headers, trailers, download } = this;
    const content = this.failure ? download?.partialContent : download!.client.content;
    // A transfer that waited long is in V8's old generation, and keeps what it points to alive until a full collection.
    this.download = undefined;
    this.headers = NO_HEADERS;
    const url = target.href || this.options.url!;
    return new Response(status, url, httpVersion, headers, content, trailers, this.progress.takeRecord());
  }

  private *prepareWithWaits(): Dialogue {
    const { options, target, firstTarget } = this;
    this.credentials = options.netrc ? yield* credentialsWithNetrc(this) : credentialsFor(options, target, firstTarget);
    const dialogue = this.attempt!.protocol.prepare?.(this);
    if (dialogue) yield* dialogue;
    if (options.beforeRequest && !this.nextTarget) yield* awaitPermission(this, this.progress);
  }
}

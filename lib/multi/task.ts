import {
  Code,
  type Address,
  type BodyEncodings,
  type Cancel,
  type CheckedOptions,
  type Connection,
  type ContentHandler,
  type DatagramSocket,
  type Dialogue,
  type IpFamily,
  type Listener,
  type Logger,
  type Phase,
  type ReadResult,
  type Target,
  type Transfer,
  type TransferNotes,
} from '../../include-types/index.js';
import type { Resume } from '../body/whole.js';
import type { Client, ClientWriter } from '../body/writer/client.js';
import type { Writer } from '../body/writer/writer.js';
import { resolve } from '../connection/dns/resolve.js';
import { stopTls } from '../connection/filters/tls.js';
import type { Link } from '../connection/link.js';
import type { ConnectContext } from '../connection/reactor.js';
import { SideSockets } from '../connection/side-sockets.js';
import { asTransferError, type TransferError } from '../errors/transfer-error.js';
import { NO_HEADERS } from '../wire/http/headers.js';
import { waitFor } from '../async/promises.js';
import { Ring } from '../collections/ring.js';
import { fileOwner, openListener, openSocket } from './descriptors.js';
import { checkSize, openClient, stackOn } from './download.js';
import type { Outcome } from './ending.js';
import type { Engine } from './engine.js';
import { NO_REDIRECTS, TransferRecord } from './record.js';
import type { Attempt } from './attempt.js';
import type { Job } from './scheduler.js';
import { secure } from './seating.js';
import { Stage } from './stages.js';
import { TransferFiles } from './transfer-files.js';
import type { PacedUpload } from './upload.js';
import type { Watchdog } from './watchdog.js';

const RETRY_LIMIT = 5;
const READ_SIZE = 64 * 1024;
/** How many turns a missed deadline is put off, so that bytes which were ready in time can come through. */
const GRACE_TURNS = 3;

/** All that lasts for one transfer. To a handler it is the `Transfer`; lifecycle.ts moves it along. */
export class Task implements ConnectContext, Client, Job {
  // As a job
  time = Infinity;
  left: this | undefined = undefined;
  right: this | undefined = undefined;
  listed = 0;
  readonly priority: number;
  readonly inEngine = new Ring<Task>(this);
  /** Whether it counts as one of the user's running transfers. */
  counted: boolean;
  /** Whether it has yet to ask for a slot, or a cap holds it back. `setQueued` changes it. */
  queued = false;
  /** Whether its first request is past connecting, so that it can be in the first queue no more. */
  started = false;

  // Its course
  readonly addedAt: number;
  stage: Stage = Stage.Queued;
  dialogue: Dialogue<unknown> | undefined = undefined;
  /** The request under way, from `Preparing` on. */
  request: Attempt;
  phase: Phase = 'queue';
  atProxy = false;
  paused = false;
  /** Whether it stopped, in its last run, for the user's sake and not the server's. */
  heldBack = false;
  /** How many runs in a row have found a deadline missed, and whether this one has. */
  lateRuns = 0;
  late = false;
  /** The error with which it is being cut short from outside its dialogue. */
  abortReason: TransferError | undefined = undefined;
  /** What it failed with, and what its content handler had to show for it. */
  failure: { readonly error: TransferError; content: unknown } | undefined = undefined;
  /** Set when nobody waits for its end: it was removed, or the Multi was closed. */
  dismissed = false;
  /** Set once it takes a step that cannot be undone. It then ends as that step does, and heeds no abort or timeout. */
  committed = false;
  unwatchContent: Cancel | undefined = undefined;
  watchdog: Watchdog | undefined = undefined;
  logger: Logger | undefined = undefined;
  facts: TransferRecord | undefined = undefined;

  // As its handler sees it
  target: Target;
  firstTarget: Target;
  redirects = NO_REDIRECTS;
  credentials: Transfer['credentials'] = undefined;
  resume: Resume | undefined = undefined;
  state: unknown = undefined;
  status = 0;
  httpVersion: Transfer['httpVersion'] = undefined;
  headers = NO_HEADERS;
  trailers = NO_HEADERS;
  header: Transfer['header'] = undefined;
  trace: Transfer['trace'] = undefined;
  safeToRetry = false;
  upload: PacedUpload | undefined = undefined;

  // The two ends of the writer stack
  writer: Writer | undefined = undefined;
  client: ClientWriter | undefined = undefined;

  constructor(
    readonly reactor: Engine,
    readonly id: number,
    readonly options: CheckedOptions,
    public resolve: Outcome['resolve'] | undefined,
    public reject: Outcome['reject'] | undefined,
    readonly internal: boolean,
  ) {
    this.priority = internal ? Infinity : (options.priority ?? 0);
    this.counted = !internal;
    this.addedAt = reactor.platform.now();
    this.request = this.target = this.firstTarget = undefined!;
  }

  get platform(): Transfer['platform'] {
    return this.reactor.platform;
  }

  get files(): Transfer['files'] {
    return this.platform.files && new TransferFiles(this.platform.files, fileOwner(this));
  }

  get now(): number {
    return this.reactor.scheduler.now;
  }

  get halted(): boolean {
    return (this.paused && !this.committed) || this.abortReason !== undefined;
  }

  get record(): TransferRecord {
    return (this.facts ??= new TransferRecord());
  }

  get resumeFrom(): number | 'auto' | undefined {
    return this.resume ? this.resume.start : this.options.resumeFrom;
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

  get contentHandler(): ContentHandler<unknown> | undefined {
    return this.options.content ?? (this.options.onData ? undefined : this.reactor.wiring.defaultContent);
  }

  run(): void {
    this.reactor.advance(this);
  }

  setQueued(queued: boolean): void {
    if (this.counted && queued !== this.queued) this.reactor.counts.queued += queued ? 1 : -1;
    this.queued = queued;
  }

  /** A task that waited long is old to the collector, and until a full collection it keeps alive all that it points to. */
  letGo(): void {
    this.resolve = this.reject = this.facts = this.writer = this.client = undefined;
    this.headers = NO_HEADERS;
  }

  // Waiting

  wake(): void {
    if (this.inEngine.linked) this.reactor.wake(this);
    else if (this.committed) this.reactor.runAtOnce(this);
  }

  reached(time: number): boolean {
    if (this.now >= time) return true;
    if (this.inEngine.linked) this.reactor.scheduler.wakeAt(this, time);
    return false;
  }

  missed(time: number): boolean {
    if (!this.reached(time)) return false;
    this.late = true;
    if (this.lateRuns >= GRACE_TURNS) return true;
    this.wake();
    return false;
  }

  wait<Result>(promise: PromiseLike<Result>): Dialogue<Result> {
    return waitFor(promise, this);
  }

  holdBack(): void {
    this.heldBack = true;
  }

  fail(error: unknown): void {
    this.abort(asTransferError(error, Code.RecvError, 'the transfer failed'));
    this.wake();
  }

  abort(error: TransferError): void {
    if (!this.committed) this.abortReason ??= error;
  }

  commit(): boolean {
    if (this.abortReason || this.failure) return false;
    this.watchdog = undefined;
    return (this.committed = true);
  }

  // The response

  note(notes: TransferNotes): void {
    const { record } = this;
    record.notes = record.notes ? { ...record.notes, ...notes } : notes;
  }

  heard(): void {
    if (this.watchdog) this.watchdog.activeAt = this.now;
    if (this.stage === Stage.Connecting) this.request.waiter!.bundle!.activeAt = this.now;
    if (this.request.heard || this.stage !== Stage.Performing) return;
    this.request.heard = true;
    this.record.firstByteAt = this.now;
    this.phase = 'response';
  }

  recordStep(step: 'dns' | 'connect' | 'tls'): void {
    if (this.watchdog) this.watchdog.activeAt = this.now;
    // A second connection, made in the course of the request, has no place in the timings.
    if (this.stage === Stage.Connecting) this.record[`${step}At`] = this.request.waiter!.bundle!.activeAt = this.now;
  }

  countConnect(): void {
    this.record.connects++;
  }

  recordAddresses(local: Address, remote: Address): void {
    this.record.local = local;
    this.record.remote = remote;
  }

  beginBody(size?: number, encodings?: BodyEncodings): void {
    if (this.writer || this.abortReason) return;
    this.record.downloadSize = size;
    checkSize(this, size, encodings);
    const bodySkipped = this.options.noBody === true || this.record.notes?.conditionUnmet === true;
    this.writer = this.client = openClient(this, this.contentHandler, bodySkipped);
    this.writer = stackOn(this.client, this, size, encodings);
  }

  wantsBody(): boolean {
    if (!this.halted && (!this.writer || this.writer.drain())) return true;
    this.heldBack = true;
    return false;
  }

  write(chunk: Buffer): void {
    if (!this.writer) this.beginBody();
    this.trace?.('data-in', chunk);
    if (this.abortReason) return;
    this.record.downloaded += chunk.length;
    if (this.watchdog) this.heard();
    this.writer!.write(chunk);
    // A stage may hold the chunk until it is drained, and the handler need not ask before the next bytes come.
    if (this.writer !== this.client) this.writer!.drain();
  }

  read(limit: number = READ_SIZE): ReadResult {
    if (!this.upload) return null;
    const bytes = this.halted ? undefined : this.upload.read(limit);
    if (bytes === undefined) return void this.holdBack();
    this.record.sentAt = this.now;
    if (this.watchdog) this.watchdog.activeAt = this.now;
    if (bytes) this.trace?.('data-out', bytes);
    return bytes;
  }

  // Going round again

  repeat(target: Target = this.target): void {
    this.request.next = target;
    if (this.redirects.length === 0) this.firstTarget = target;
  }

  redirect(target: Target): void {
    this.redirects = [...this.redirects, { url: this.target.href, status: this.status }];
    this.record.redirectedAt = this.now;
    this.repeat(target);
  }

  retry(error: Error, limit: number = RETRY_LIMIT): void {
    if (this.record.retries >= limit + (this.resume?.pieces ?? 0)) throw error;
    this.record.retries++;
    this.trace?.('text', `Repeating the request: ${error.message}\n`);
    this.repeat();
  }

  resolveUrl(reference: string): Target {
    return this.reactor.wiring.protocols.targets.resolve(reference, this.target, this.options);
  }

  // More of the network

  startTls(connection: Connection, sessionOf?: Connection): Dialogue {
    return secure(this, connection as Link, sessionOf as Link | undefined);
  }

  stopTls(connection: Connection, notify: boolean): Dialogue {
    return stopTls(this, connection as Link, notify);
  }

  connect(host: string, port: number): Dialogue<Connection> {
    return openSocket(() => this.sideSockets.connect(this.request.waiter?.route, host, port), this);
  }

  listen(local: Address): Dialogue<Listener> {
    return openListener(() => this.sideSockets.listen(local), this);
  }

  openDatagramSocket(): Dialogue<DatagramSocket> {
    return openSocket(() => this.sideSockets.openDatagramSocket(), this);
  }

  lookup(host: string, port: number, family?: IpFamily): Dialogue<readonly string[]> {
    return resolve(this, host, port, family);
  }

  private get sideSockets(): SideSockets {
    return (this.request.sideSockets ??= new SideSockets(this));
  }
}

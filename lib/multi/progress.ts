import { Code, Defaults, type Phase } from '../../include-types/index.js';
import type { ConnectProgress, ConnectStep, PeerKind } from '../connection/reactor.js';
import { TransferError } from '../errors/transfer-error.js';
import type { TransferHost } from './host.js';
import { TransferRecord } from './record.js';
import { checkMove, Stage } from './stages.js';
import { checkLimit, Watchdog } from './watchdog.js';

const DOING: Readonly<Record<Phase, string>> = {
  setup: 'before the request',
  queue: 'while queued',
  dns: 'while resolving',
  connect: 'while connecting',
  proxy: 'while asking for a connection',
  tls: 'in the TLS handshake',
  login: 'while logging in',
  request: 'before any answer',
  response: 'while receiving',
};

/** How far a transfer has got, and when: the source of its timings, its timeouts and the wording of its error. */
export class Progress implements ConnectProgress {
  stage: Stage = Stage.Queued;
  /** Whether the server has sent anything in answer to this request. */
  answered = false;
  watchdog: Watchdog | undefined = undefined;
  private phase: Phase = 'queue';
  private peer: PeerKind = 'server';
  /** Whether the first request is past connecting. Only until then does a wait for a slot count as the queue. */
  private started = false;
  private ownRecord: TransferRecord | undefined = undefined;

  constructor(private readonly transfer: TransferHost) {
    if (Watchdog.isNeededFor(transfer.options)) this.watchdog = new Watchdog(transfer);
  }

  /** Made on first use, so that a queued transfer has none. */
  get record(): TransferRecord {
    return (this.ownRecord ??= new TransferRecord());
  }

  moveTo(stage: Stage): void {
    checkMove(this.stage, stage);
    this.stage = stage;
  }

  enter(phase: Phase, peer: PeerKind = 'server'): void {
    this.phase = phase;
    this.peer = peer;
  }

  returnToHandler(): void {
    if (this.stage === Stage.Performing) this.enter(this.answered ? 'response' : 'request');
    else this.enter(this.stage === Stage.Connecting ? 'login' : 'setup');
  }

  stopWatchdog(): void {
    this.watchdog = undefined;
  }

  joinQueue(): void {
    this.enter('queue');
    this.transfer.task.joinQueue();
    if (this.started) return;
    if (this.ownRecord) this.ownRecord.leftQueueAt = Infinity;
    this.watchdog?.suspend();
  }

  /** The request has a slot, needs none, or waits only for a handshake. */
  leaveQueue(): void {
    const { record } = this;
    const { now, task } = this.transfer;
    task.leaveQueue();
    if (this.started) record.beginRequest();
    else record.leftQueueAt = Math.min(record.leftQueueAt, now);
    record.connectingAt = now;
    this.watchdog?.restart();
  }

  /** Brings the clocks of a request that waits for another's handshake up to date with how that is going. */
  followHandshake(): void {
    const { openedAt, activeAt } = this.transfer.waiter!.bundle;
    this.record.connectingAt = Math.max(this.record.connectingAt, openedAt);
    this.watchdog?.noteActivity(activeAt);
  }

  finishStep(step: ConnectStep): void {
    this.noteActivity();
    // A side socket's connection has no place in the timings.
    if (this.stage === Stage.Connecting) this.record[`${step}At`] = this.transfer.now;
  }

  /** The request is to be made again, so it has left the queue for good. */
  retrying(): void {
    this.started = true;
  }

  beginRequest(): void {
    this.enter('request');
    this.started = true;
    this.answered = false;
    this.watchdog?.restart();
    this.record.readyAt = this.transfer.now;
  }

  heard(): void {
    this.noteActivity();
    if (this.answered || this.stage !== Stage.Performing) return;
    this.answered = true;
    this.record.firstByteAt = this.transfer.now;
    this.phase = 'response';
  }

  sent(): void {
    this.record.sentAt = this.transfer.now;
    this.watchdog?.noteActivity(this.transfer.now);
  }

  /** Runs when the transfer has done what it can. Throws if a timeout has passed, and otherwise books the next. */
  checkTimeouts(): void {
    const { task, options, waiter, attempt } = this.transfer;
    const waiting = this.stage === Stage.Waiting;
    const connecting = this.stage === Stage.Connecting || (waiting && waiter!.awaitsHandshake);
    if (task.queued) {
      if (waiting && !this.started) checkLimit(task, task.addedAt, options.queueTimeoutMs, 'queueTimeoutMs');
    } else {
      const since = connecting ? this.record.connectingAt : attempt?.sideSockets?.connectingAt;
      const limit = options.connectTimeoutMs || Defaults.connectTimeoutMs;
      if (since !== undefined) checkLimit(task, since, limit, 'connectTimeoutMs');
    }
    this.watchdog?.check(connecting ? 'connection' : this.stage === Stage.Performing ? 'response' : undefined);
  }

  /** A copy of the error that says where it happened. One error can end many transfers, so it is not changed itself. */
  locate({ code, message, cause, fromProxy, connectionFull }: TransferError): TransferError {
    const { target, waiter } = this.transfer;
    const proxies = waiter?.route.proxies ?? [];
    // A SOCKS proxy that is given addresses is not to blame for a name that has none.
    const atProxy = proxies.length > 0 && this.peer === 'proxy' && code !== Code.CouldNotResolveHost;
    const through = atProxy
      ? ` through the proxy ${proxies.map(({ host, port }) => `${host}:${port}`).join(', ')}`
      : '';
    const host = target.origin.authority;
    const text = host ? `${message} (${host}${through}, ${DOING[this.phase]})` : message;
    const error = new TransferError(code, text, cause === undefined ? undefined : { cause });
    error.phase = this.phase;
    error.fromProxy = fromProxy || (atProxy && code !== Code.AbortedByCallback);
    if (connectionFull) error.connectionFull = true;
    return error;
  }

  /** Gives up the record of a transfer that has ended. */
  takeRecord(): TransferRecord {
    const { record } = this;
    const { task, now, upload, redirects } = this.transfer;
    record.addedAt = task.addedAt;
    record.endedAt = now;
    record.uploaded = upload?.sent ?? 0;
    record.redirects = redirects;
    this.ownRecord = undefined;
    return record;
  }

  private noteActivity(): void {
    this.watchdog?.noteActivity(this.transfer.now);
    if (this.stage === Stage.Connecting) this.transfer.waiter!.bundle.noteActivity(this.transfer.now);
  }
}

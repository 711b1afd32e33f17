// The clocks of a transfer. docs/timeouts.md has the table that they follow.
import { Code, Defaults, type CheckedOptions } from '../../include-types/index.js';
import { asTransferError, TransferError } from '../errors/transfer-error.js';
import { onRejection } from '../async/promises.js';
import { Stage } from './stages.js';
import type { Task } from './task.js';

const TICK_MS = 1000;

/** Throws if a transfer has waited too long for a slot or a connection. Otherwise it books the deadline. */
export function checkWaits(task: Task): void {
  const { queueTimeoutMs, connectTimeoutMs } = task.options;
  if (task.queued) {
    if (task.stage === Stage.Waiting && !task.started) checkLimit(task, task.addedAt, queueTimeoutMs, 'queueTimeoutMs');
    return;
  }
  const since = isConnecting(task) ? task.record.connectingAt : task.request.sideSockets?.connectingAt;
  if (since !== undefined) checkLimit(task, since, connectTimeoutMs || Defaults.connectTimeoutMs, 'connectTimeoutMs');
}

/** Whether it makes a connection, or waits for another transfer's handshake. */
function isConnecting({ stage, request }: Task): boolean {
  return stage === Stage.Connecting || (stage === Stage.Waiting && request.waiter!.awaitsHandshake);
}

function checkLimit(task: Task, since: number, limit: number | undefined, option: string): void {
  if (limit && task.missed(since + limit)) {
    throw new TransferError(Code.OperationTimedOut, `timed out: ${option} (${limit}) has passed`);
  }
}

function progressFailed(error: unknown): TransferError {
  return asTransferError(error, Code.AbortedByCallback, 'onProgress threw');
}

/** The limits and the progress callback that a user has asked for. A transfer with none has no watchdog. */
export class Watchdog {
  /** When the server last showed life. Like the other times, it is moved on by the time spent held back. */
  activeAt: number;
  /** When `timeoutMs` began to count. It is Infinity during the first wait for a slot. */
  startedAt: number;
  /** Since when the transfer is paused or held back. */
  private stoppedAt = Infinity;
  private reportAt = 0;
  private reportedBytes = -1;
  private sampledAt: number;
  private sampledBytes = 0;
  private slowSince: number;

  static isNeededFor({ timeoutMs, stallTimeoutMs, lowSpeed, onProgress }: CheckedOptions): boolean {
    return Boolean(timeoutMs || stallTimeoutMs || lowSpeed || onProgress);
  }

  constructor(private readonly task: Task) {
    this.activeAt = this.startedAt = this.sampledAt = this.slowSince = task.now;
  }

  /** A request begins, or has its connection: silence and speed are measured from here. */
  restart(): void {
    this.activeAt = this.sampledAt = this.slowSince = this.task.now;
    this.sampledBytes = this.bytesMoved;
  }

  /** The time from `time` to the next `goOn` is not the server's fault. */
  stop(time: number): void {
    this.stoppedAt = Math.min(this.stoppedAt, time);
  }

  goOn(): void {
    const { now } = this.task;
    const stopped = now - this.stoppedAt;
    this.stoppedAt = Infinity;
    if (stopped <= 0) return;
    this.activeAt = Math.min(this.activeAt + stopped, now);
    this.sampledAt += stopped;
    this.slowSince += stopped;
  }

  /** Runs when the transfer has done what it can. Throws if a limit is passed, and otherwise books the next look. */
  check(): void {
    const { task } = this;
    const { timeoutMs, stallTimeoutMs, lowSpeed } = task.options;
    if (this.startedAt === Infinity) return;
    this.report();
    checkLimit(task, this.startedAt, timeoutMs, 'timeoutMs');
    if (task.heldBack || task.paused) return this.stop(task.now);
    this.stoppedAt = Infinity;
    if (isConnecting(task) || task.stage === Stage.Performing) {
      checkLimit(task, this.activeAt, stallTimeoutMs, 'stallTimeoutMs');
    }
    if (lowSpeed && task.stage === Stage.Performing) this.checkSpeed(lowSpeed.bytesPerSecond, lowSpeed.durationMs);
  }

  /** Calls `onProgress` if the counts have changed, or if a second has gone by. */
  report(): void {
    const { task } = this;
    const { onProgress } = task.options;
    if (!onProgress || task.abortReason || (this.bytesMoved === this.reportedBytes && !task.reached(this.reportAt)))
      return;
    this.reportedBytes = this.bytesMoved;
    this.reportAt = task.now + TICK_MS;
    task.reached(this.reportAt);
    const { record, upload } = task;
    try {
      const answer = onProgress({
        downloaded: record.downloaded,
        downloadSize: record.downloadSize,
        uploaded: upload?.sent ?? 0,
        uploadSize: upload?.size,
      });
      onRejection(answer, (error) => task.fail(progressFailed(error)));
    } catch (error) {
      throw progressFailed(error);
    }
  }

  private get bytesMoved(): number {
    return this.task.record.downloaded + (this.task.upload?.total ?? 0);
  }

  private checkSpeed(bytesPerSecond: number, durationMs: number): void {
    const { task } = this;
    const interval = Math.min(TICK_MS, durationMs);
    if (!durationMs || !task.missed(this.sampledAt + interval)) return;
    const speed = ((this.bytesMoved - this.sampledBytes) * 1000) / (task.now - this.sampledAt);
    if (speed >= bytesPerSecond) this.slowSince = task.now;
    if (task.now - this.slowSince >= durationMs) {
      const message = `timed out: under ${bytesPerSecond} bytes a second for ${durationMs} ms, the lowSpeed limit`;
      throw new TransferError(Code.OperationTimedOut, message);
    }
    this.sampledAt = task.now;
    this.sampledBytes = this.bytesMoved;
    task.reached(this.sampledAt + interval);
  }
}

// The clocks of a transfer. docs/timeouts.md has the table that they follow.
import { Code, type CheckedOptions } from '../../include-types/index.js';
import { asTransferError, TransferError } from '../errors/transfer-error.js';
import { onRejection } from '../async/promises.js';
import type { TaskHost, TransferHost } from './host.js';

const TICK_MS = 1000;

/** Throws once `limit` has passed, and until then books a wake-up for it. */
export function checkLimit(task: TaskHost, since: number, limit: number | undefined, option: string): void {
  if (limit && task.missed(since + limit)) {
    throw new TransferError(Code.OperationTimedOut, `timed out: ${option} (${limit}) has passed`);
  }
}

function progressFailed(error: unknown): TransferError {
  return asTransferError(error, Code.AbortedByCallback, 'onProgress threw');
}

/** The limits and the progress callback that a user has asked for. A transfer with none has no watchdog. */
export class Watchdog {
  /** When the server was last active. Like the other times, it is moved on by the time spent held back. */
  private activeAt: number;
  /** When `timeoutMs` began to count. It is Infinity during the first wait for a slot, and for `beforeRequest`. */
  private startedAt: number;
  /** Since when the transfer is paused or held back, until its next run. */
  private stoppedAt = Infinity;
  /** Whether this run has had to wait for the user, and not for the server. */
  private heldBack = false;
  private reportAt = 0;
  private reportedBytes = -1;
  private sampledAt: number;
  private sampledBytes = 0;
  private slowSince: number;

  static isNeededFor({ timeoutMs, stallTimeoutMs, lowSpeed, onProgress }: CheckedOptions): boolean {
    return Boolean(timeoutMs || stallTimeoutMs || lowSpeed || onProgress);
  }

  constructor(private readonly transfer: TransferHost) {
    this.activeAt = this.startedAt = this.sampledAt = this.slowSince = transfer.now;
  }

  /** No limit counts until `restart` or `resume`. Returns how much of `timeoutMs` is spent. */
  suspend(): number {
    const spentMs = Math.max(0, this.transfer.now - this.startedAt);
    this.startedAt = Infinity;
    return spentMs;
  }

  resume(spentMs: number): void {
    this.startedAt = this.transfer.now - spentMs;
  }

  /** A request begins, or has its connection: silence and speed are measured from here. */
  restart(): void {
    if (this.startedAt === Infinity) this.startedAt = this.transfer.now;
    this.activeAt = this.sampledAt = this.slowSince = this.transfer.now;
    this.sampledBytes = this.bytesMoved;
  }

  noteActivity(time: number): void {
    this.activeAt = Math.max(this.activeAt, time);
  }

  holdBack(): void {
    this.heldBack = true;
  }

  /** The time from `time` to the transfer's next run counts neither as a stall nor as low speed. */
  stop(time: number): void {
    this.stoppedAt = Math.min(this.stoppedAt, time);
  }

  beginRun(): void {
    const { now, task } = this.transfer;
    const stopped = now - this.stoppedAt;
    this.heldBack = task.paused;
    this.stoppedAt = Infinity;
    if (stopped <= 0) return;
    this.activeAt = Math.min(this.activeAt + stopped, now);
    this.sampledAt += stopped;
    this.slowSince += stopped;
  }

  /** Throws if a limit is passed, and otherwise books the next check. `awaited` is what the server is to send. */
  check(awaited?: 'connection' | 'response'): void {
    const { transfer } = this;
    const { timeoutMs, stallTimeoutMs, lowSpeed } = transfer.options;
    if (this.startedAt === Infinity) return;
    this.report();
    checkLimit(transfer.task, this.startedAt, timeoutMs, 'timeoutMs');
    if (this.heldBack || transfer.task.paused) return this.stop(transfer.now);
    this.stoppedAt = Infinity;
    if (awaited) checkLimit(transfer.task, this.activeAt, stallTimeoutMs, 'stallTimeoutMs');
    if (lowSpeed && awaited === 'response') this.checkSpeed(lowSpeed.bytesPerSecond, lowSpeed.durationMs);
  }

  /** Calls `onProgress` if the counts have changed, or if a second has gone by. */
  report(): void {
    const { transfer } = this;
    const { onProgress } = transfer.options;
    if (!onProgress || transfer.abortReason) return;
    if (this.bytesMoved === this.reportedBytes && !transfer.reached(this.reportAt)) return;
    this.reportedBytes = this.bytesMoved;
    this.reportAt = transfer.now + TICK_MS;
    transfer.reached(this.reportAt);
    const { record, upload } = transfer;
    try {
      const answer = onProgress({
        downloaded: record.downloaded,
        downloadSize: record.downloadSize,
        uploaded: upload?.sent ?? 0,
        uploadSize: upload?.size,
      });
      onRejection(answer, (error) => transfer.fail(progressFailed(error)));
    } catch (error) {
      throw progressFailed(error);
    }
  }

  private get bytesMoved(): number {
    return this.transfer.record.downloaded + (this.transfer.upload?.total ?? 0);
  }

  private checkSpeed(bytesPerSecond: number, durationMs: number): void {
    const { transfer } = this;
    const interval = Math.min(TICK_MS, durationMs);
    if (!durationMs || !transfer.missed(this.sampledAt + interval)) return;
    const speed = ((this.bytesMoved - this.sampledBytes) * 1000) / (transfer.now - this.sampledAt);
    if (speed >= bytesPerSecond) this.slowSince = transfer.now;
    if (transfer.now - this.slowSince >= durationMs) {
      const message = `timed out: under ${bytesPerSecond} bytes a second for ${durationMs} ms, the lowSpeed limit`;
      throw new TransferError(Code.OperationTimedOut, message);
    }
    this.sampledAt = transfer.now;
    this.sampledBytes = this.bytesMoved;
    transfer.reached(this.sampledAt + interval);
  }
}

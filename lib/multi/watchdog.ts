import { Code, Defaults, type CheckedOptions } from '../../include-types/index.js';
import { asTransferError, TransferError } from '../errors/transfer-error.js';
import { Stage } from './stages.js';
import type { Task } from './task.js';

const TICK_MS = 1000;

/** Throws if a transfer has waited too long for a seat or a connection. Otherwise it books the deadline. */
export function checkWaits(task: Task): void {
  const { queueTimeoutMs, connectTimeoutMs } = task.options;
  if (task.stage === Stage.Connecting || (task.stage === Stage.Waiting && task.request.claim!.awaitsHandshake)) {
    checkLimit(task, task.record.connectingAt, connectTimeoutMs || Defaults.connectTimeoutMs, 'connectTimeoutMs');
  } else if (task.stage === Stage.Waiting && !task.started) {
    checkLimit(task, task.addedAt, queueTimeoutMs, 'queueTimeoutMs');
  }
}

function checkLimit(task: Task, since: number, limit: number | undefined, option: string): void {
  if (limit && task.missed(since + limit)) {
    throw new TransferError(Code.OperationTimedOut, `timed out: ${option} (${limit}) has passed`);
  }
}

/** The limits and the progress callback that a user has asked for. A transfer with none has no watchdog. */
export class Watchdog {
  /** When bytes last moved, or the transfer was last held back. */
  activeAt: number;
  /** When `timeoutMs` began to count. It is Infinity during the first wait for a seat. */
  startedAt: number;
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

  /** The time up to now is not the server's fault. */
  excuse(): void {
    this.activeAt = this.sampledAt = this.slowSince = this.task.now;
    this.sampledBytes = this.bytesMoved;
  }

  /** Runs when the transfer has done what it can. Throws if a limit is passed, and otherwise books the next look. */
  check(): void {
    const { task } = this;
    const { timeoutMs, stallTimeoutMs, lowSpeed } = task.options;
    if (this.startedAt === Infinity) return;
    this.report();
    checkLimit(task, this.startedAt, timeoutMs, 'timeoutMs');
    if (task.heldBack || task.paused) return;
    if (task.stage === Stage.Connecting || task.stage === Stage.Performing) {
      checkLimit(task, this.activeAt, stallTimeoutMs, 'stallTimeoutMs');
    }
    if (lowSpeed && task.stage === Stage.Performing) this.checkSpeed(lowSpeed.bytesPerSecond, lowSpeed.durationMs);
  }

  /** Calls `onProgress` if the counts have changed, or if a second has gone by. */
  report(): void {
    const { task } = this;
    const { onProgress } = task.options;
    if (!onProgress || task.verdict || (this.bytesMoved === this.reportedBytes && !task.reached(this.reportAt))) return;
    this.reportedBytes = this.bytesMoved;
    this.reportAt = task.now + TICK_MS;
    task.reached(this.reportAt);
    const { record, upload } = task;
    try {
      onProgress({
        downloaded: record.downloaded,
        downloadSize: record.downloadSize,
        uploaded: upload?.sent ?? 0,
        uploadSize: upload?.size,
      });
    } catch (error) {
      throw asTransferError(error, Code.AbortedByCallback, 'onProgress threw');
    }
  }

  private get bytesMoved(): number {
    return this.task.record.downloaded + (this.task.upload?.sent ?? 0);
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

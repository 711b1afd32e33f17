import { Code, type CheckedOptions, type TransferResponse } from '../../include-types/index.js';
import { Ring } from '../collections/ring.js';
import { asTransferError, type TransferError } from '../errors/transfer-error.js';
import type { Diagnostics } from './diagnostics.js';
import type { EngineHost, TaskHost } from './host.js';
import { Lifecycle } from './lifecycle.js';
import { Job } from './scheduler.js';
import { unwatchSignal, watchSignal } from './signals.js';

/** How many turns a missed deadline is put off, so that bytes which were ready in time can come through. */
const GRACE_TURNS = 3;

/** The priority of the engine's own transfers. A user's is finite. */
export const INTERNAL = Infinity;

export type Resolve = (response: TransferResponse<unknown>) => void;
/** It is given `resolve` so that it need not be a closure, which every queued transfer would have to hold. */
export type Reject = (error: TransferError, resolve: (rejection: Promise<never>) => void) => void;

/**
 * A transfer, as the engine and the user's handle see it: when it runs, whether it is paused or aborted, and who hears
 * of its end. What it does when it runs is its Lifecycle, which is made on the first run.
 */
export class Task extends Job implements TaskHost {
  readonly addedAt: number;
  queued = false;
  paused = false;
  abortReason: TransferError | undefined = undefined;
  cancelled = false;
  private readonly inEngine = new Ring<Task>(this);
  private lifecycle: Lifecycle | undefined = undefined;
  /** Set once it takes a step that cannot be undone. It then ends as that step does, and heeds no abort or timeout. */
  private committed = false;
  private ended = false;
  /** How many runs in a row have found a deadline missed, and whether this one has. */
  private lateRuns = 0;
  private late = false;

  constructor(
    readonly engine: EngineHost,
    id: number,
    readonly options: CheckedOptions,
    readonly priority: number,
    readonly diagnostics: Diagnostics | undefined,
    private resolve: Resolve | undefined,
    private reject: Reject | undefined,
  ) {
    super(id);
    this.addedAt = engine.platform.now();
  }

  get internal(): boolean {
    return this.priority === INTERNAL;
  }

  get counted(): boolean {
    return !this.internal && !this.cancelled && !this.ended;
  }

  get scheduled(): boolean {
    return this.inEngine.linked;
  }

  get halted(): boolean {
    return (this.paused && !this.committed) || this.abortReason !== undefined;
  }

  /** Joins the engine's `tasks`, to run in a later turn. */
  enqueue(tasks: Ring<Task>): void {
    tasks.append(this.inEngine);
    if (this.counted) this.engine.counts.running++;
    this.joinQueue();
    this.engine.scheduler.admit(this);
    if (this.options.signal) watchSignal(this.options.signal, this);
  }

  run(): void {
    if (this.ended) return;
    this.lateRuns = this.late ? this.lateRuns + 1 : 0;
    this.late = false;
    (this.lifecycle ??= new Lifecycle(this)).advance();
  }

  // Waiting

  wake(): void {
    if (this.scheduled) this.engine.scheduler.wake(this);
    else if (this.committed) this.engine.scheduler.runFirst(this);
    else return;
    this.engine.flush();
  }

  reached(time: number): boolean {
    const { scheduler } = this.engine;
    if (scheduler.now >= time) return true;
    if (this.scheduled) scheduler.wakeAt(this, time);
    return false;
  }

  missed(time: number): boolean {
    if (!this.reached(time)) return false;
    this.late = true;
    if (this.lateRuns >= GRACE_TURNS) return true;
    this.wake();
    return false;
  }

  dropDeadline(): void {
    this.engine.scheduler.cancelTimer(this);
  }

  joinQueue(): void {
    if (this.counted && !this.queued) this.engine.counts.queued++;
    this.queued = true;
  }

  leaveQueue(): void {
    if (this.counted && this.queued) this.engine.counts.queued--;
    this.queued = false;
  }

  pause(): void {
    this.paused = true;
    this.lifecycle?.notePause();
  }

  resume(): void {
    this.paused = false;
    this.wake();
  }

  // Ending

  abort(error: TransferError): void {
    if (!this.committed) this.abortReason ??= error;
  }

  fail(error: unknown): void {
    this.abort(asTransferError(error, Code.RecvError, 'the transfer failed'));
    this.wake();
  }

  commit(): boolean {
    if (this.abortReason) return false;
    return (this.committed = true);
  }

  /** Aborts it ahead of all other work, and stops counting it as running. */
  cancel(error: TransferError): void {
    this.abort(error);
    this.uncount();
    this.cancelled = true;
    // A committed transfer cannot be aborted. It runs to its end without turns, and so also in a closed engine.
    if (this.committed) this.unschedule();
    this.engine.scheduler.runFirst(this);
  }

  /** Drops the callbacks, so that its end is not reported. */
  disown(): void {
    this.resolve = this.reject = undefined;
  }

  retire(error: TransferError | undefined): void {
    const { counts } = this.engine;
    this.uncount();
    this.ended = true;
    this.lifecycle = undefined;
    this.unschedule();
    if (this.options.signal) unwatchSignal(this.options.signal, this);
    if (this.internal) return;
    if (!error) counts.succeeded++;
    else if (!this.cancelled) counts.failed++;
  }

  report(response: TransferResponse<unknown>, error: TransferError | undefined): void {
    this.diagnostics?.ended(response, error);
    const { resolve, reject } = this;
    this.disown();
    try {
      if (error) reject?.(error, resolve as (outcome: unknown) => void);
      else resolve?.(response);
    } catch (thrown) {
      this.engine.rethrowLater(thrown);
    }
  }

  private uncount(): void {
    this.leaveQueue();
    if (this.counted) this.engine.counts.running--;
  }

  private unschedule(): void {
    this.inEngine.unlink();
    this.engine.scheduler.forget(this);
  }
}

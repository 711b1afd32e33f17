import { Code, NodePlatform } from '../../index.js';
import { jobsOf, type Job } from '../plan/jobs.js';
import type { Command } from '../settings.js';
import { Outlet } from '../system/outlet.js';
import { failedOutcome } from './outcome.js';
import type { Session } from './session.js';
import { sleep } from './sleep.js';
import { etagTrouble, Task } from './task.js';

const SIGNALS = ['SIGINT', 'SIGTERM'] as const;
/** Its connection, its file, and FTP's second connection or the file that it uploads. */
const DESCRIPTORS_FOR_A_JOB = 3;

/** Starts the jobs one after another, or with `-Z` several at once. It takes a job only when it has room for it. */
export class Schedule {
  private readonly running = new Set<Task>();
  private started = 0;
  private nextStart = 0;
  private exitCode: number = Code.Ok;
  private onRoom: () => void = () => {};

  constructor(
    private readonly command: Command,
    private readonly session: Session,
  ) {}

  /** Gives the exit code: as in curl, that of the last transfer, or with `-Z` of the first that failed. */
  async run(): Promise<number> {
    const { command, session } = this;
    if (session.meter || session.stores.targets.length > 0 || command.operations.some((each) => each.removeOnError)) {
      for (const signal of SIGNALS) process.once(signal, () => void this.interrupt(signal));
    }
    try {
      await session.stores.load();
      await this.startAll();
    } catch (error) {
      this.fail(error);
    }
    await this.untilFewerThan(1);
    await session.save();
    await session.multi.shutdown();
    return this.exitCode;
  }

  private async startAll(): Promise<void> {
    const { command, session } = this;
    for await (const job of jobsOf(command)) {
      if (command.startIntervalMs > 0) await this.keepRate();
      if (session.stopped) return;
      this.start(job);
      await this.untilFewerThan(command.parallel ? this.widthFor(job) : 1);
      if (session.stopped) return;
    }
  }

  /** The command opens its output files outside the engine, where none can wait for a descriptor. So it leaves room. */
  private widthFor({ output }: Job): number {
    const { parallelMax } = this.command;
    if (output === undefined || output === 'discard') return parallelMax;
    return Math.min(parallelMax, Math.ceil(new NodePlatform().socketLimit() / DESCRIPTORS_FOR_A_JOB));
  }

  private start(job: Job): void {
    const trouble = job.trouble ?? etagTrouble(job.operation);
    if (trouble) return this.fail(trouble);
    const task = new Task(this.started++, job, this.session);
    this.running.add(task);
    void task
      .run()
      .then(
        (code) => this.record(code),
        (error) => this.fail(error),
      )
      .finally(() => {
        this.running.delete(task);
        this.onRoom();
      });
  }

  private fail(error: unknown): void {
    const outcome = failedOutcome(error);
    if (!Outlet.stdout.broken) this.session.messages.error(outcome);
    this.record(outcome.code);
  }

  private record(code: number): void {
    const { parallel, failEarly } = this.command;
    if (!parallel || this.exitCode === Code.Ok) this.exitCode = code;
    if (code !== Code.Ok && (failEarly || Outlet.stdout.broken)) this.session.abort();
  }

  private async untilFewerThan(count: number): Promise<void> {
    while (this.running.size >= count) await new Promise<void>((resolve) => (this.onRoom = resolve));
  }

  private async keepRate(): Promise<void> {
    const waitMs = this.nextStart - performance.now();
    if (waitMs > 0) await sleep(waitMs, this.session.signal);
    this.nextStart = performance.now() + this.command.startIntervalMs;
  }

  /** Tidies up, then dies of the signal, so that a shell's loop stops too. */
  private async interrupt(signal: NodeJS.Signals): Promise<void> {
    try {
      // A transfer that went on while the stores are saved would open its file anew, and empty it.
      this.session.stop();
      this.session.multi.close();
      for (const task of this.running) task.abandon();
      await this.session.save();
    } finally {
      process.kill(process.pid, signal);
    }
  }
}

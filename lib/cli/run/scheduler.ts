import { Code, NodePlatform } from '../../index.js';
import { jobsOf, type CommandJob } from '../plan/jobs.js';
import type { Command } from '../settings.js';
import { OutputStream } from '../system/output-stream.js';
import type { RunContext } from './context.js';
import { checkEtagFile, JobRunner } from './job-runner.js';
import { failedResult } from './result.js';

const SIGNALS = ['SIGINT', 'SIGTERM'] as const;
/** Its connection, its file, and FTP's second connection or the file that it uploads. */
const DESCRIPTORS_PER_JOB = 3;

/** Starts the jobs one after another, or with `-Z` several at once. It takes a job only when it has room for it. */
export class JobScheduler {
  private readonly running = new Set<JobRunner>();
  private started = 0;
  private nextStart = 0;
  private exitCode: number = Code.Ok;
  private onJobDone: () => void = () => {};

  constructor(
    private readonly command: Command,
    private readonly context: RunContext,
  ) {}

  /** Gives the exit code: as in curl, that of the last transfer, or with `-Z` of the first that failed. */
  async run(): Promise<number> {
    const { command, context } = this;
    if (context.meter || context.stores.targets.length > 0 || command.operations.some((each) => each.removeOnError)) {
      for (const signal of SIGNALS) process.once(signal, () => void this.interrupt(signal));
    }
    try {
      await context.stores.load();
      await this.startAll();
    } catch (error) {
      this.fail(error);
    }
    await this.untilFewerThan(1);
    await context.save();
    await context.multi.shutdown();
    return this.exitCode;
  }

  private async startAll(): Promise<void> {
    const { command, context } = this;
    for await (const job of jobsOf(command)) {
      if (command.startIntervalMs > 0) await this.waitForRate();
      if (context.stopped) return;
      this.start(job);
      await this.untilFewerThan(command.parallel ? this.concurrencyFor(job) : 1);
      if (context.stopped) return;
    }
  }

  /** The engine waits for a free descriptor, but opening an output file cannot. So fewer such jobs run at once. */
  private concurrencyFor({ output }: CommandJob): number {
    const { parallelMax } = this.command;
    if (output === undefined || output === 'discard') return parallelMax;
    return Math.min(parallelMax, Math.ceil(new NodePlatform().socketLimit() / DESCRIPTORS_PER_JOB));
  }

  private start(job: CommandJob): void {
    const failure = job.failure ?? checkEtagFile(job.operation);
    if (failure) return this.fail(failure);
    const runner = new JobRunner(this.started++, job, this.context);
    this.running.add(runner);
    void runner
      .run()
      .then(
        (code) => this.record(code),
        (error) => this.fail(error),
      )
      .finally(() => {
        this.running.delete(runner);
        this.onJobDone();
      });
  }

  private fail(error: unknown): void {
    const result = failedResult(error);
    if (!OutputStream.stdout.broken) this.context.messages.error(result);
    this.record(result.code);
  }

  private record(code: number): void {
    const { parallel, failEarly } = this.command;
    if (!parallel || this.exitCode === Code.Ok) this.exitCode = code;
    if (code !== Code.Ok && (failEarly || OutputStream.stdout.broken)) this.context.abort();
  }

  private async untilFewerThan(count: number): Promise<void> {
    while (this.running.size >= count) await new Promise<void>((resolve) => (this.onJobDone = resolve));
  }

  private async waitForRate(): Promise<void> {
    const waitMs = this.nextStart - performance.now();
    if (waitMs > 0) await this.context.sleep(waitMs);
    this.nextStart = performance.now() + this.command.startIntervalMs;
  }

  /** Cleans up, then raises the signal again, so that a shell's loop stops too. */
  private async interrupt(signal: NodeJS.Signals): Promise<void> {
    try {
      // A transfer that went on while the stores are saved would open its file anew, and empty it.
      this.context.stop();
      this.context.multi.close();
      for (const runner of this.running) runner.abandon();
      await this.context.save();
    } finally {
      process.kill(process.pid, signal);
    }
  }
}

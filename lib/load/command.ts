import { Failure } from '../cli/failure.js';
import type { Messages } from '../cli/report/messages.js';
import type { OutputStream } from '../cli/system/output-stream.js';
import { Code, VERSION } from '../index.js';
import { warningsOf } from './concurrency.js';
import { formatActual, formatReport, showProgress } from './display.js';
import { helpText, readCommandLine, type Settings } from './flags.js';
import { LoadGenerator } from './generator.js';
import { PageFile } from './page/file.js';
import { pageOf, type Run } from './page/page.js';
import { planOf } from './plan.js';
import { reportOf, type Report } from './report.js';
import { requestsOf } from './tally.js';
import { onThreads } from './threads.js';
import { judge } from './thresholds.js';
import { Timeline } from './timeline/timeline.js';
import { urlsOf } from './urls.js';

const Exit = { Ok: 0, NoSuccess: 1, Misuse: 2, MissedThreshold: 3, Interrupted: 130 } as const;

/** What the command needs of its process. */
export interface Host {
  readonly stdout: Pick<OutputStream, 'write' | 'broken'>;
  readonly messages: Pick<Messages, 'write'>;
  /** Where to show progress. */
  readonly terminal: NodeJS.WriteStream | undefined;
  /** The program of a worker thread. */
  readonly script: string;
  onInterrupt(listener: () => void): void;
}

const say = ({ messages }: Host, message: string): void => messages.write(`hawser-load: ${message}\n`);

/** Gives the exit code. */
export function runCommand(words: readonly string[], host: Host): Promise<number> {
  return obey(words, host).catch((error: Error) => reportFailure(error, host));
}

async function measure(settings: Settings, host: Host): Promise<Run> {
  const plan = planOf(settings, await urlsOf(settings));
  const timeline = new Timeline(plan.workers);
  const load =
    plan.workers > 1
      ? onThreads(plan, host.script, timeline)
      : new LoadGenerator(plan, (sample) => timeline.add(0, sample));
  let interrupted = false;
  host.onInterrupt(() => {
    interrupted = true;
    load.interrupt();
  });
  const hideProgress = host.terminal && showProgress(load, host.terminal, plan.warmupMs);
  const { tally, shortfalls } = await load.finished.finally(hideProgress);
  const thresholds = settings.thresholds.map((threshold) => judge(threshold, tally));
  const verdict = { interrupted, warnings: warningsOf(plan, tally, shortfalls), thresholds };
  return { plan, report: reportOf(plan, tally, timeline.end(), verdict), latency: tally.latency };
}

async function obey(words: readonly string[], host: Host): Promise<number> {
  const settings = readCommandLine(words);
  if (settings.information) {
    host.stdout.write(settings.information === 'help' ? helpText() : `hawser-load ${VERSION}\n`);
    return Exit.Ok;
  }
  const pageFile = settings.pagePath === undefined ? undefined : new PageFile(settings.pagePath);
  await pageFile?.check();
  const run = await measure(settings, host);
  try {
    return conclude(run.report, settings, host);
  } finally {
    await pageFile?.save(pageOf(run));
  }
}

/** Prints the report, and gives the exit code. */
function conclude(report: Report, settings: Settings, host: Host): number {
  host.stdout.write(settings.printJson ? `${JSON.stringify(report)}\n` : formatReport(report));
  const missed = report.thresholds.filter(({ met }) => !met);
  for (const warning of report.warnings) say(host, `warning: ${warning}`);
  for (const result of missed) say(host, `missed the threshold ${result.threshold}: ${formatActual(result)}`);
  if (report.interrupted) return Exit.Interrupted;
  if (missed.length > 0) return Exit.MissedThreshold;
  return requestsOf(report) > report.failures ? Exit.Ok : Exit.NoSuccess;
}

function reportFailure(error: Error, host: Host): number {
  const cannotWrite = error instanceof Failure && error.code === Code.WriteError;
  if (!host.stdout.broken) say(host, error.message);
  if (!cannotWrite) say(host, 'try "hawser-load --help"');
  return cannotWrite ? Code.WriteError : Exit.Misuse;
}

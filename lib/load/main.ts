#!/usr/bin/env node
import { parentPort, workerData } from 'node:worker_threads';
import { Failure } from '../cli/failure.js';
import { Messages } from '../cli/report/messages.js';
import { Command } from '../cli/settings.js';
import { OutputStream } from '../cli/system/output-stream.js';
import { Code, VERSION } from '../index.js';
import { warningsOf } from './concurrency.js';
import { formatActual, formatReport, showProgress } from './display.js';
import { helpText, readCommandLine, type Settings } from './flags.js';
import { LoadGenerator } from './generator.js';
import { PageFile } from './page/file.js';
import { pageOf, type Run } from './page/page.js';
import { planOf, type Plan } from './plan.js';
import { reportOf, type Report } from './report.js';
import { requestsOf } from './tally.js';
import { onThreads, serve } from './threads.js';
import { judge } from './thresholds.js';
import { Timeline } from './timeline/timeline.js';
import { urlsOf } from './urls.js';

const Exit = { Ok: 0, NoSuccess: 1, Misuse: 2, MissedThreshold: 3, Interrupted: 130 } as const;

const messages = new Messages(new Command());
const say = (message: string): void => messages.write(`hawser-load: ${message}\n`);

async function measure(settings: Settings): Promise<Run> {
  const plan = planOf(settings, await urlsOf(settings));
  const timeline = new Timeline(plan.workers);
  const load =
    plan.workers > 1
      ? onThreads(plan, process.argv[1], timeline)
      : new LoadGenerator(plan, (sample) => timeline.add(0, sample));
  let interrupted = false;
  for (const signal of ['SIGINT', 'SIGTERM']) {
    process.once(signal, () => {
      interrupted = true;
      load.interrupt();
    });
  }
  const hideProgress = process.stderr.isTTY ? showProgress(load, process.stderr, plan.warmupMs) : undefined;
  const { tally, shortfalls } = await load.finished.finally(hideProgress);
  const thresholds = settings.thresholds.map((threshold) => judge(threshold, tally));
  const verdict = { interrupted, warnings: warningsOf(plan, tally, shortfalls), thresholds };
  return { plan, report: reportOf(plan, tally, timeline.end(), verdict), latency: tally.latency };
}

async function main(words: string[]): Promise<number> {
  const settings = readCommandLine(words);
  if (settings.information) {
    OutputStream.stdout.write(settings.information === 'help' ? helpText() : `hawser-load ${VERSION}\n`);
    return Exit.Ok;
  }
  const pageFile = settings.pagePath === undefined ? undefined : new PageFile(settings.pagePath);
  await pageFile?.check();
  const run = await measure(settings);
  try {
    return conclude(run.report, settings);
  } finally {
    await pageFile?.save(pageOf(run));
  }
}

/** Prints the report, and gives the exit code. */
function conclude(report: Report, settings: Settings): number {
  OutputStream.stdout.write(settings.printJson ? `${JSON.stringify(report)}\n` : formatReport(report));
  const missed = report.thresholds.filter(({ met }) => !met);
  for (const warning of report.warnings) say(`warning: ${warning}`);
  for (const result of missed) say(`missed the threshold ${result.threshold}: ${formatActual(result)}`);
  if (report.interrupted) return Exit.Interrupted;
  if (missed.length > 0) return Exit.MissedThreshold;
  return requestsOf(report) > report.failures ? Exit.Ok : Exit.NoSuccess;
}

function reportFailure(error: Error): number {
  const cannotWrite = error instanceof Failure && error.code === Code.WriteError;
  if (!OutputStream.stdout.broken) say(error.message);
  if (!cannotWrite) say('try "hawser-load --help"');
  return cannotWrite ? Code.WriteError : Exit.Misuse;
}

if (parentPort) serve(workerData as Plan, parentPort);
else {
  void main(process.argv.slice(2))
    .catch(reportFailure)
    .then((code) => (process.exitCode = code));
}

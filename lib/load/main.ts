#!/usr/bin/env node
import { parentPort, workerData } from 'node:worker_threads';
import { VERSION } from '../index.js';
import { formatReport, showProgress } from './display.js';
import { LoadGenerator } from './generator.js';
import { HELP, planOf, readCommandLine, type Plan } from './plan.js';
import { reportOf, type Report } from './report.js';
import { onThreads, serve } from './threads.js';

const Exit = { Ok: 0, NoResponse: 1, Misuse: 2, Interrupted: 130 } as const;

async function measure(plan: Plan): Promise<Report> {
  const load = plan.workers > 1 ? onThreads(plan, process.argv[1]) : new LoadGenerator(plan);
  let interrupted = false;
  for (const signal of ['SIGINT', 'SIGTERM']) {
    process.once(signal, () => {
      interrupted = true;
      load.interrupt();
    });
  }
  const hideProgress = process.stderr.isTTY ? showProgress(load, process.stderr) : undefined;
  return reportOf(plan, await load.finished.finally(hideProgress), interrupted);
}

async function main(args: string[]): Promise<number> {
  const commandLine = readCommandLine(args);
  const { help, version, json } = commandLine.values;
  if (help || version) {
    process.stdout.write(help ? HELP : `hawser-load ${VERSION}\n`);
    return Exit.Ok;
  }
  const report = await measure(planOf(commandLine));
  process.stdout.write(json ? `${JSON.stringify(report)}\n` : formatReport(report));
  if (report.interrupted) return Exit.Interrupted;
  return report.responses > 0 ? Exit.Ok : Exit.NoResponse;
}

function reportMisuse(error: Error): number {
  process.stderr.write(`hawser-load: ${error.message}\nTry 'hawser-load --help'.\n`);
  return Exit.Misuse;
}

if (parentPort) void serve(workerData as Plan, parentPort);
else {
  void main(process.argv.slice(2))
    .catch(reportMisuse)
    .then((code) => (process.exitCode = code));
}

#!/usr/bin/env node
import { parentPort, workerData } from 'node:worker_threads';
import { Messages } from '../cli/report/messages.js';
import { Command } from '../cli/settings.js';
import { OutputStream } from '../cli/system/output-stream.js';
import { runCommand } from './command.js';
import type { Plan } from './plan.js';
import { serve } from './threads.js';

if (parentPort) serve(workerData as Plan, parentPort);
else {
  void runCommand(process.argv.slice(2), {
    stdout: OutputStream.stdout,
    messages: new Messages(new Command()),
    terminal: process.stderr.isTTY ? process.stderr : undefined,
    script: process.argv[1],
    onInterrupt: (listener) => process.once('SIGINT', listener).once('SIGTERM', listener),
  }).then((code) => (process.exitCode = code));
}

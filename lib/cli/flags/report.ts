import { choice, nonEmpty } from '../arguments/values.js';
import type { Operation } from '../settings.js';
import { readText } from '../system/files.js';
import { setCommand, toggle, valued, type FlagGroup } from './flag.js';

export const reportFlags: FlagGroup = {
  category: 'verbose',
  title: 'Progress, traces and reports',
  flags: [
    toggle('-s, --silent', 'Show no meter, warning or error', setCommand('silent')),
    toggle('-S, --show-error', 'Show errors in spite of -s', setCommand('showErrors')),
    toggle('--no-progress-meter', 'Show no meter', setCommand('showMeter')),
    toggle('-#, --progress-bar', 'Show a bar in place of the meter', setCommand('progressBar')),
    valued('-w, --write-out <format|@file>', 'Report after each transfer, as in %{http_code}', (text, operation) => {
      operation.writeOut = text.startsWith('@') ? readText(text.slice(1)).replaceAll('\n', '') : text;
    }),
    toggle('-v, --verbose', 'Show the dialogue; -vv adds times, -vvv the data', raiseVerbosity),
    valued('--trace <file>', 'Write all traffic to a file, in hex and text', (text, { command }) => {
      command.trace = { style: 'hex', path: nonEmpty(text) };
    }),
    valued('--trace-ascii <file>', 'Write all traffic to a file, as text', (text, { command }) => {
      command.trace = { style: 'ascii', path: nonEmpty(text) };
    }),
    toggle('--trace-time', 'Put the time on each line of a trace', setCommand('traceTime')),
    toggle('--trace-ids', "Put the transfer's number on each line of a trace", setCommand('traceIds')),
    valued('--trace-config <list>', 'Turn on, or with "-" off: ids, time or all', configureTrace),
    valued('--log-level <level>', 'Log JSON lines: debug, info, warn or silent', (text, { command }) => {
      command.logLevel = choice(text, ['trace', 'debug', 'info', 'warn', 'error', 'fatal', 'silent']);
    }),
    valued('--stderr <file>', 'Write to a file what would go to standard error', setCommand('errorFile', nonEmpty)),
    valued('--libcurl <file>', 'Write a TypeScript program that does the same', setCommand('programFile', nonEmpty)),
  ],
};

function raiseVerbosity(on: boolean, { command }: Operation): void {
  if (!on) command.trace = undefined;
  else if (command.trace?.path !== '%') command.trace = { style: 'verbose', path: '%' };
  else if (command.traceIds) command.trace = { style: 'ascii', path: '%' };
  else command.traceIds = command.traceTime = true;
}

/** Any other name is that of a part of curl, such as `http/2`. hawser's trace always has all its parts. */
function configureTrace(text: string, { command }: Operation): void {
  for (const item of nonEmpty(text).toLowerCase().split(/ *, */)) {
    const name = item.replace(/^[-+]/, '');
    const on = !item.startsWith('-');
    if (name === 'ids' || name === 'all') command.traceIds = on;
    if (name === 'time' || name === 'all') command.traceTime = on;
  }
}

import { Code } from '../../index.js';
import type { HeaderEntry } from '../output/headers.js';
import { fromHeader } from '../system/bytes.js';
import { OutputStream } from '../system/output-stream.js';
import type { Messages } from './messages.js';
import { formatTime } from './time.js';
import { variables, type JobReport, type VariableValue } from './write-out-variables.js';

const TOKEN = /%(header|output|time|)\{((?:\\\}|[^}])*)\}|%%|\\[^]|[^%\\]+|[^]/g;
const ESCAPES = new Map([
  ['%%', '%'],
  ['\\n', '\n'],
  ['\\r', '\r'],
  ['\\t', '\t'],
]);

let table: ReturnType<typeof variables> | undefined;

/** Writes the report that `-w` describes. */
export function writeOut(format: string, report: JobReport, messages: Messages): void {
  let stream = OutputStream.stdout;
  let text = '';
  const switchTo = (next: OutputStream): void => {
    stream.write(text);
    if (stream !== messages.stream) stream.close();
    [stream, text] = [next, ''];
  };
  for (const [token, kind, argument] of format.matchAll(TOKEN)) {
    if (kind === undefined) text += ESCAPES.get(token) ?? token;
    else if (kind === 'header') text += headerValue(argument, report.responses);
    else if (kind === 'time') text += formatTime(argument, performance.timeOrigin + performance.now());
    else if (kind === 'output') switchTo(openOutput(argument, messages) ?? OutputStream.stdout);
    else if (argument === 'stdout') switchTo(OutputStream.stdout);
    else if (argument === 'stderr') switchTo(messages.stream);
    else if (argument !== 'onerror') text += variableText(argument, report, messages);
    else if (report.code === Code.Ok) break;
  }
  switchTo(OutputStream.stdout);
}

function openOutput(argument: string, messages: Messages): OutputStream | undefined {
  try {
    return argument.startsWith('>>') ? OutputStream.file(argument.slice(2), 'a') : OutputStream.file(argument, 'w');
  } catch (error) {
    messages.warn((error as Error).message);
    return undefined;
  }
}

function variableText(name: string, report: JobReport, messages: Messages): string {
  table ??= variables();
  const info = report.response?.info ?? {};
  if (name === 'header_json') return headerJson(report.responses.at(-1) ?? []);
  if (name === 'json') {
    return JSON.stringify(Object.fromEntries(Array.from(table, ([key, read]) => [key, jsonOf(read(report, info))])));
  }
  if (!table.has(name)) messages.warn(`--write-out has no variable ${name}`);
  const value = table.get(name)?.(report, info) ?? '';
  return typeof value === 'object' ? value.text : String(value);
}

function jsonOf(value: VariableValue): string | number | null {
  return typeof value === 'object' ? value.number : (value ?? null);
}

/** `name` is the first such field of the last response; `name:all:separator` is every one of every response. */
function headerValue(argument: string, responses: JobReport['responses']): string {
  const [, name, separator] = /^(.*?)(?::all:(.*))?$/s.exec(argument) ?? [];
  const fields = separator === undefined ? (responses.at(-1) ?? []) : responses.flat();
  const values = fields.filter(([each]) => each === name.toLowerCase()).map(([, value]) => fromHeader(value));
  if (separator === undefined) return values[0] ?? '';
  return values.join(separator.replace(/\\([^])/g, (escape, character: string) => ESCAPES.get(escape) ?? character));
}

function headerJson(fields: readonly HeaderEntry[]): string {
  const grouped = new Map<string, string[]>();
  for (const [name, value] of fields) grouped.set(name, [...(grouped.get(name) ?? []), fromHeader(value)]);
  return `{${Array.from(grouped, ([name, values]) => `${JSON.stringify(name)}:${JSON.stringify(values)}`).join(',\n')}\n}`;
}

import { Code } from '../../index.js';
import type { Field } from '../output/heads.js';
import { fromHeader } from '../system/bytes.js';
import { Outlet } from '../system/outlet.js';
import type { Messages } from './messages.js';
import { formatTime } from './time.js';
import { variables, type Facts, type Value } from './variables.js';

const TOKEN = /%(header|output|time|)\{((?:\\\}|[^}])*)\}|%%|\\[^]|[^%\\]+|[^]/g;
const ESCAPES = new Map([
  ['%%', '%'],
  ['\\n', '\n'],
  ['\\r', '\r'],
  ['\\t', '\t'],
]);

let table: ReturnType<typeof variables> | undefined;

/** Writes the report that `-w` describes. */
export function writeOut(format: string, facts: Facts, messages: Messages): void {
  let outlet = Outlet.stdout;
  let text = '';
  const switchTo = (next: Outlet): void => {
    outlet.write(text);
    if (outlet !== messages.outlet) outlet.close();
    [outlet, text] = [next, ''];
  };
  for (const [token, kind, argument] of format.matchAll(TOKEN)) {
    if (kind === undefined) text += ESCAPES.get(token) ?? token;
    else if (kind === 'header') text += headerValue(argument, facts.responses);
    else if (kind === 'time') text += formatTime(argument, performance.timeOrigin + performance.now());
    else if (kind === 'output') switchTo(openOutput(argument, messages) ?? Outlet.stdout);
    else if (argument === 'stdout') switchTo(Outlet.stdout);
    else if (argument === 'stderr') switchTo(messages.outlet);
    else if (argument !== 'onerror') text += variableText(argument, facts, messages);
    else if (facts.code === Code.Ok) break;
  }
  switchTo(Outlet.stdout);
}

function openOutput(argument: string, messages: Messages): Outlet | undefined {
  try {
    return argument.startsWith('>>') ? Outlet.file(argument.slice(2), 'a') : Outlet.file(argument, 'w');
  } catch (error) {
    messages.warn((error as Error).message);
    return undefined;
  }
}

function variableText(name: string, facts: Facts, messages: Messages): string {
  table ??= variables();
  const info = facts.response?.info ?? {};
  if (name === 'header_json') return headerJson(facts.responses.at(-1) ?? []);
  if (name === 'json') {
    return JSON.stringify(Object.fromEntries(Array.from(table, ([key, read]) => [key, jsonOf(read(facts, info))])));
  }
  if (!table.has(name)) messages.warn(`--write-out has no variable ${name}`);
  const value = table.get(name)?.(facts, info) ?? '';
  return typeof value === 'object' ? value.text : String(value);
}

function jsonOf(value: Value): string | number | null {
  return typeof value === 'object' ? value.number : (value ?? null);
}

/** `name` is the first such field of the last response; `name:all:separator` is every one of every response. */
function headerValue(argument: string, responses: Facts['responses']): string {
  const [, name, separator] = /^(.*?)(?::all:(.*))?$/s.exec(argument) ?? [];
  const fields = separator === undefined ? (responses.at(-1) ?? []) : responses.flat();
  const values = fields.filter(([each]) => each === name.toLowerCase()).map(([, value]) => fromHeader(value));
  if (separator === undefined) return values[0] ?? '';
  return values.join(separator.replace(/\\([^])/g, (escape, character: string) => ESCAPES.get(escape) ?? character));
}

function headerJson(fields: readonly Field[]): string {
  const grouped = new Map<string, string[]>();
  for (const [name, value] of fields) grouped.set(name, [...(grouped.get(name) ?? []), fromHeader(value)]);
  return `{${Array.from(grouped, ([name, values]) => `${JSON.stringify(name)}:${JSON.stringify(values)}`).join(',\n')}\n}`;
}

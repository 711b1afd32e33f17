import { nameOnly } from '../../errors/secrets.js';
import { Url } from '../../index.js';
import { bytesOf, textOf } from '../../wire/byte-text.js';
import { Failure } from '../failure.js';
import type { Command } from '../settings.js';
import { readBytes } from '../system/files.js';

const DEFINITION = /^(%?)(\w{1,127})(?:\[(\d+)-(\d*)\])?(?:([=@])(.*))?$/s;
const BASE64 = /^(?=[^])(?:[A-Za-z\d+/]{4})*(?:[A-Za-z\d+/]{2}==|[A-Za-z\d+/]{3}=)?$/;

const FUNCTIONS = new Map<string, (value: Buffer) => Buffer>([
  ['trim', trim],
  ['json', (value) => Buffer.from(JSON.stringify(value.toString('latin1')).slice(1, -1), 'latin1')],
  ['url', (value) => Buffer.from(Url.encode(value))],
  ['b64', (value) => Buffer.from(value.toString('base64'))],
  ['64dec', decodeBase64],
]);

/** `name=text` or `name@file`. `%name` takes the environment's value first, and `name[first-last]` a range of bytes. */
export function defineVariable(text: string, variables: Map<string, Buffer>): void {
  const [, imports, name, first = '0', last, source, rest] = DEFINITION.exec(text) ?? [];
  if (!name || !(imports || source)) throw new Failure(`"${nameOnly(text)}" is not name=text, name@file or %name`);
  if (last && Number(last) < Number(first)) throw new Failure(`the range ${first}-${last} runs backwards`);
  const imported = imports ? process.env[name] : undefined;
  if (imported === undefined && !source) throw new Failure(`the environment has no variable ${name}`);
  const value = imported === undefined && source === '@' ? readBytes(rest) : bytesOf(imported ?? rest);
  variables.set(name, value.subarray(Number(first), last ? Number(last) + 1 : undefined));
}

/** Replaces each `{{name}}` or `{{name:function:...}}`. `\{{` stands for the braces themselves. */
export function expandVariables(text: string, { variables, warnings }: Command): string {
  return text.replace(/\\\{\{|\{\{(.*?)(\}\}|$)/gs, (whole, reference: string | undefined, closing: string) => {
    if (reference === undefined) return '{{';
    if (closing === '') return whole;
    const [name, ...functions] = reference.split(':');
    if (!/^\w{1,127}$/.test(name)) {
      warnings.push(`${whole} is left as it is: "${name}" cannot name a variable`);
      return whole;
    }
    const value = functions.reduce(applyFunction, variables.get(name) ?? Buffer.alloc(0));
    if (value.includes(0)) throw new Failure(`the variable ${name} holds a NUL: encode it with :url, :json or :b64`);
    return textOf(value);
  });
}

function applyFunction(value: Buffer, name: string): Buffer {
  const apply = FUNCTIONS.get(name);
  if (!apply) throw new Failure(`there is no function "${name}": use ${[...FUNCTIONS.keys()].join(', ')}`);
  return value.length > 0 ? apply(value) : value;
}

function trim(value: Buffer): Buffer {
  const isText = (byte: number): boolean => byte !== 0x20 && (byte < 0x09 || byte > 0x0d);
  return value.subarray(Math.max(value.findIndex(isText), 0), value.findLastIndex(isText) + 1);
}

function decodeBase64(value: Buffer): Buffer {
  const text = value.toString('latin1');
  return BASE64.test(text) ? Buffer.from(text, 'base64') : Buffer.from('[64dec-fail]');
}

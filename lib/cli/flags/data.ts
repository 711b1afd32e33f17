import { Url } from '../../index.js';
import { bytesOf, textOf } from '../../wire/byte-text.js';
import { splitOnce } from '../../wire/split.js';
import { addFormField, addFormText } from '../arguments/form.js';
import { Failure } from '../failure.js';
import type { Operation } from '../settings.js';
import { readBytes } from '../system/files.js';
import { setOperation, setOption, toggle, valued, type FlagGroup } from './flag.js';

export const dataFlags: FlagGroup = {
  category: 'post',
  title: 'Data, forms and uploads',
  flags: [
    valued('-d, --data, --data-ascii <data|@file>', 'POST data; a file loses its line ends', (text, operation) => {
      addData(operation, text.startsWith('@') ? withoutLineEnds(readBytes(text.slice(1))) : bytesOf(text));
    }),
    valued('--data-binary <data|@file>', 'POST data as it is', (text, operation) => addData(operation, contents(text))),
    valued('--data-raw <data>', 'POST data in which @ means nothing', (text, operation) => {
      addData(operation, bytesOf(text));
    }),
    valued('--data-urlencode <name=data|name@file>', 'POST data, URL-encoded', (text, operation) => {
      addData(operation, bytesOf(encodedField(text)));
    }),
    valued('--json <data|@file>', 'POST JSON, and accept JSON', (text, operation) => {
      operation.json = true;
      addData(operation, contents(text), '');
    }),
    toggle('-G, --get', 'Put the data in the query, and use GET', setOperation('dataInQuery')),
    valued('--url-query <name=data|name@file>', 'Add to the query, URL-encoded', (text, { query }) => {
      query.push(text.startsWith('+') ? text.slice(1) : encodedField(text));
    }),
    valued('-F, --form <name=text|name=@file>', 'Add a part to a multipart form or mail', addFormField),
    valued('--form-string <name=text>', 'As -F, with the text taken literally', addFormText),
    toggle('--form-escape', 'Escape names in a form with backslashes', setOperation('escapeForm')),
    valued('-T, --upload-file <file>', 'Upload a file, or "-" for standard input', (text, { uploads }) => {
      uploads.push(text);
    }),
    toggle('--crlf', 'Turn LF into CRLF in the upload', setOption('crlf')),
  ],

  finalize(operation): void {
    if (operation.dataInQuery && operation.data) {
      operation.query.splice(0, Infinity, textOf(operation.data));
      operation.data = undefined;
    }
    refuseTwoMethods(operation);
    if (!operation.json) return;
    for (const name of ['Content-Type', 'Accept']) {
      const given = new RegExp(`^${name}[:;]`, 'i');
      if (!operation.headers.some((line) => given.test(line))) operation.headers.push(`${name}: application/json`);
    }
  },
};

function refuseTwoMethods({ data, form, uploads, options }: Operation): void {
  const post = data ? '--data' : form.length > 0 && '--form';
  if (post && options.resumeFrom) throw new Failure(`--continue-at cannot go with ${post}`);
  const asked = [data && '--data', form.length > 0 && '--form', uploads.some(Boolean) && '--upload-file'];
  const [first, second] = [...asked, options.noBody && '--head'].filter(Boolean);
  if (second) throw new Failure(`${first} cannot go with ${second}: each asks for a different request`);
}

function contents(text: string): Buffer {
  return text.startsWith('@') ? readBytes(text.slice(1)) : bytesOf(text);
}

function withoutLineEnds(bytes: Buffer): Buffer {
  return Buffer.from(bytes.toString('latin1').replace(/[\r\n\0]/g, ''), 'latin1');
}

function addData(operation: Operation, data: Buffer, separator = '&'): void {
  operation.data = operation.data?.length ? Buffer.concat([operation.data, Buffer.from(separator), data]) : data;
}

/** `data`, `=data`, `name=data`, `@file` or `name@file`. The name is taken to be encoded already. */
function encodedField(text: string): string {
  const fromFile = !text.includes('=') && text.includes('@');
  const [before, after] = splitOnce(text, fromFile ? '@' : '=');
  const [name, value] = after === undefined ? ['', before] : [before, after];
  const bytes = fromFile ? readBytes(value) : bytesOf(value);
  const encoded = Url.encode(bytes).replaceAll('%20', '+');
  return name === '' || (fromFile && bytes.length === 0) ? encoded : `${name}=${encoded}`;
}

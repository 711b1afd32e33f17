import { nameOnly } from '../../errors/secrets.js';
import { bytesOf } from '../../wire/byte-text.js';
import { splitOnce } from '../../wire/split.js';
import { Failure } from '../failure.js';
import type { FormPart, Operation } from '../settings.js';
import { readBytes, readLines } from '../system/files.js';

/** `--form-string`: all after the `=` is the content. */
export function addFormText(text: string, operation: Operation): void {
  const [name, content] = splitField(text);
  openMultipart(operation).push({ name, body: bytesOf(content) });
}

/** `-F`: `text`, `@file[,file]` or `<file`, each with `;type=` and the like, or `(` and `)` around nested parts. */
export function addFormField(text: string, operation: Operation): void {
  const [name, content] = splitField(text);
  const parent = openMultipart(operation);
  const scanner = new FormScanner(content, operation);
  if (name === undefined && content === ')') {
    if (operation.form.length === 1) throw new Failure('there is no multipart to end');
    operation.form.pop();
  } else if (content.startsWith('(')) {
    const parts: FormPart[] = [];
    parent.push({ name, body: parts, ...scanner.read().attributes });
    operation.form.push(parts);
  } else if (content.startsWith('@')) {
    const files: FormPart[] = [];
    while (scanner.skip(files.length === 0 ? '@' : ',')) files.push(filePart(scanner.read(',')));
    parent.push(files.length === 1 ? { name, ...files[0] } : { name, body: files });
  } else if (scanner.skip('<')) {
    parent.push({ name, ...filePart(scanner.read()), filename: null });
  } else {
    const { word, attributes } = scanner.read();
    parent.push({ name, body: bytesOf(word), ...attributes });
  }
}

function splitField(text: string): [name: string | undefined, content: string] {
  const [name, content] = splitOnce(text, '=');
  if (content === undefined) throw new Failure(`"${nameOnly(text)}" is not name=content`);
  return [name || undefined, content];
}

function openMultipart({ form }: Operation): FormPart[] {
  if (form.length === 0) form.push([]);
  return form[form.length - 1];
}

function filePart({ word, attributes }: FormValue): FormPart {
  if (word === '-') return { body: readBytes('-'), filename: '-', ...attributes };
  return { body: { path: word }, ...attributes };
}

interface FormValue {
  readonly word: string;
  readonly attributes: FormPart;
}

class FormScanner {
  constructor(
    private rest: string,
    private readonly operation: Operation,
  ) {}

  skip(mark: string): boolean {
    const found = this.rest.startsWith(mark);
    if (found) this.rest = this.rest.slice(mark.length);
    return found;
  }

  /** A word and its attributes, up to the end or to `stop`. */
  read(stop = ''): FormValue {
    const word = this.word(stop);
    const attributes: FormPart = {};
    let inType = false;
    while (this.skip(';')) {
      const key = this.take(/^[ \t]*(?:type|filename|headers|encoder)=/i)
        ?.trim()
        .toLowerCase();
      if (key === 'type=') attributes.type = this.plainWord(stop).trim();
      else if (key === 'filename=') attributes.filename = this.word(stop);
      else if (key === 'encoder=') attributes.encoder = this.word(stop);
      else if (key === 'headers=') attributes.headers = [...(attributes.headers ?? []), ...this.headers(stop)];
      else if (inType) attributes.type += `;${this.plainWord(stop).trimEnd()}`;
      else this.warnIgnored(this.word(stop));
      // What follows a type and is no attribute of ours is a parameter of the type, such as its charset.
      if (key) inType = key === 'type=';
    }
    return { word, attributes };
  }

  private headers(stop: string): string[] {
    if (!this.skip('@') && !this.skip('<')) return [this.word(stop)];
    const lines = readLines(this.word(stop)).filter((line) => !line.startsWith('#') && line.trim() !== '');
    const unfolded = lines
      .map((line) => line.trimEnd())
      .join('\n')
      .replace(/\n(?=[ \t])/g, '');
    return unfolded.split('\n').filter(Boolean);
  }

  private word(stop: string): string {
    this.take(/^[ \t]+/);
    const quoted = this.take(/^"(?:\\[\\"]|\\(?![\\"])|[^\\"])*"/);
    const plain = this.plainWord(stop).replace(/(?<![ \t])[ \t]+$/, '');
    if (quoted === undefined) return plain;
    this.warnIgnored(plain);
    return quoted.slice(1, -1).replace(/\\([\\"])/g, '$1');
  }

  private plainWord(stop: string): string {
    return this.take(new RegExp(`^[^;${stop}]*`)) ?? '';
  }

  private take(pattern: RegExp): string | undefined {
    const found = pattern.exec(this.rest)?.[0];
    if (found !== undefined) this.skip(found);
    return found;
  }

  private warnIgnored(text: string): void {
    if (text !== '')
      this.operation.warn(`--form: what follows a ";" is left out. Use --form-string to send text as it is`);
  }
}

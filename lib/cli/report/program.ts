import { isDate } from 'node:util/types';
import { Mime, Share } from '../../index.js';
import type { CommandJob } from '../plan/jobs.js';
import type { PreparedRequest } from '../plan/request.js';
import type { StoreFiles } from '../run/store-files.js';
import type { Operation } from '../settings.js';
import { OutputStream } from '../system/output-stream.js';

const LINE_WIDTH = 80;

/** The program that `--libcurl` writes. It has no type annotations, so it is JavaScript as well as TypeScript. */
export class Program {
  private readonly imports = new Set(['Multi']);
  private readonly folders = new Set<string>();
  private readonly leftOut = new Set<string>();
  private readonly transfers: string[] = [];

  constructor(
    private readonly path: string,
    private readonly stores: StoreFiles,
  ) {}

  add({ operation, output }: CommandJob, { url, options }: PreparedRequest, path: string | undefined): void {
    const resumes = path !== undefined && !options.upload && Boolean(operation.options.resumeFrom);
    const fields = this.fields(resumes ? { ...options, resumeFrom: undefined } : options, '  ');
    if (output === 'discard') {
      fields.push(`content: ${this.use('discard')}({ statuses: [] })`);
    } else if (path !== undefined) {
      fields.push(`content: ${this.use('toFile')}(${quote(path)}, { statuses: []${resumes ? ', resume: true' : ''} })`);
    } else {
      fields.push(`content: ${this.use('toStream')}(process.stdout, { statuses: [] })`);
      if (operation.showHeaders) fields.push('onHeader: (line) => process.stdout.write(line, "latin1")');
    }
    if (path !== undefined && operation.createFolders) {
      this.folders.add(process.getBuiltinModule('node:path').dirname(path));
    }
    for (const flag of flagsWithoutOptions(operation, path !== undefined)) this.leftOut.add(flag);
    this.transfers.push(`await multi.transfer(${quote(url)}, ${enclose('{', fields, '}', '')});`);
  }

  save(): void {
    const { holds, sources, targets } = this.stores;
    const loads = sources.map(({ kind, path, skipSessionCookies }) => {
      const options = skipSessionCookies ? ', { skipSessionCookies: true }' : '';
      if (path !== '-') return `await share.load("${kind}", ${quote(path)}${options});`;
      return `share.import("${kind}", Buffer.concat(await process.stdin.toArray())${options});`;
    });
    const saves = targets.map(({ kind, path }) =>
      path === '-' ? `process.stdout.write(share.export("${kind}"));` : `await share.save("${kind}", ${quote(path)});`,
    );
    const share = this.imports.has('Share') ? [`const share = new Share(${this.literal(holds, '')});`, ...loads] : [];
    const folders = Array.from(this.folders, (folder) => `mkdirSync(${quote(folder)}, { recursive: true });`);
    const paragraphs = [
      [
        ...(this.leftOut.size > 0 ? [`// Not carried over from the command: ${[...this.leftOut].join(', ')}`] : []),
        ...(folders.length > 0 ? ['import { mkdirSync } from "node:fs";'] : []),
        `import { ${[...this.imports].sort().join(', ')} } from "hawser";`,
      ],
      ['const multi = new Multi();', ...share, ...folders],
      this.transfers,
      [...(share.length > 0 ? saves : []), 'await multi.shutdown();'],
    ];
    const stream = OutputStream.open(this.path);
    stream.write(`${paragraphs.map((lines) => lines.join('\n')).join('\n\n')}\n`);
    stream.close();
  }

  private use(name: string): string {
    this.imports.add(name);
    return name;
  }

  private fields(object: object, indent: string): string[] {
    return Object.entries(object)
      .filter(([, value]) => value !== undefined)
      .map(([key, value]) => `${/^[a-z]\w*$/i.test(key) ? key : `[${quote(key)}]`}: ${this.literal(value, indent)}`);
  }

  /** Source code for a value. The user's text only ever appears within a string literal. */
  private literal(value: unknown, indent: string): string {
    if (typeof value === 'string') return quote(value);
    if (typeof value !== 'object' || value === null) return String(value);
    if (isDate(value)) return `new Date(${quote(value.toISOString())})`;
    if (Buffer.isBuffer(value)) return bytesLiteral(value);
    if (value instanceof Share) return this.use('Share').toLowerCase();
    // Standard input is the only stream that a flag gives.
    if (Symbol.asyncIterator in value) return 'process.stdin';
    if (value instanceof Mime) {
      return `new ${this.use('Mime')}(${this.literal(value.parts, indent)}, ${this.literal(value.options, indent)})`;
    }
    const inner = `${indent}  `;
    if (!Array.isArray(value)) return enclose('{', this.fields(value, inner), '}', indent);
    const items = value.map((item) => this.literal(item, inner));
    return enclose('[', items, ']', indent);
  }
}

/** The flags in use that the command carries out by itself, with no option of the library. */
function flagsWithoutOptions(operation: Operation, savesFile: boolean): string[] {
  const { command, options } = operation;
  const used = {
    '--dump-header': operation.headerFile,
    '--etag-save': operation.etagFile,
    '--fail-with-body': operation.failWithBody,
    '--no-clobber': operation.clobber === false,
    '--parallel': command.parallel,
    '--rate': command.startIntervalMs,
    '--remote-header-name': operation.nameFromHeaders,
    '--remote-time': options.fileTime,
    '--retry': operation.retries,
    '--show-headers': operation.showHeaders && savesFile,
    '--skip-existing': operation.skipExisting,
    '--write-out': operation.writeOut,
  };
  return Object.entries(used).flatMap(([flag, value]) => (value ? [flag] : []));
}

function quote(text: string): string {
  return JSON.stringify(text);
}

function bytesLiteral(bytes: Buffer): string {
  const text = bytes.toString();
  return bytes.equals(Buffer.from(text)) ? quote(text) : `Buffer.from("${bytes.toString('base64')}", "base64")`;
}

function enclose(open: string, items: readonly string[], close: string, indent: string): string {
  const padding = open === '{' && items.length > 0 ? ' ' : '';
  const line = open + padding + items.join(', ') + padding + close;
  if (line.length <= LINE_WIDTH && !line.includes('\n')) return line;
  return `${open}\n${items.map((item) => `${indent}  ${item},\n`).join('')}${indent}${close}`;
}

import type { DebugKind } from '../../index.js';
import type { Command, TraceStyle } from '../settings.js';
import { OutputStream } from '../system/output-stream.js';
import type { Messages } from './messages.js';

const MARKS = { text: '*', 'header-in': '<', 'header-out': '>', 'data-in': '{', 'data-out': '}' } as const;
const TITLES = {
  'header-in': '<= Recv header',
  'header-out': '=> Send header',
  'data-in': '<= Recv data',
  'data-out': '=> Send data',
} as const;

/** Writes `-v`, `--trace` and `--trace-ascii`, in curl's layout. */
export class Tracer {
  private readonly style: TraceStyle;
  private readonly stream: Pick<OutputStream, 'write'>;
  /** Whether `-v` prints `[N bytes data]`. It does not where the body goes to the same terminal. */
  private readonly mentionsData: boolean;

  constructor(
    private readonly command: Command,
    { style, path }: NonNullable<Command['trace']>,
    messages: Messages,
  ) {
    this.style = style;
    this.stream = path === '%' ? messages : OutputStream.open(path);
    this.mentionsData = !(messages.stream.isTerminal && OutputStream.stdout.isTerminal);
  }

  listener(id: number): (kind: DebugKind, data: Buffer) => void {
    let previous: DebugKind | undefined;
    return (kind, data) => {
      const prefix = this.prefix(id);
      const text = this.style === 'verbose' ? this.brief(prefix, kind, data, previous) : this.full(prefix, kind, data);
      previous = kind;
      this.stream.write(Buffer.from(text, 'latin1'));
    };
  }

  private prefix(id: number): string {
    const { traceTime, traceIds } = this.command;
    return (traceTime ? `${timeOfDay()} ` : '') + (traceIds ? `[${id}] ` : '');
  }

  private brief(prefix: string, kind: DebugKind, data: Buffer, previous: DebugKind | undefined): string {
    if (kind === 'data-in' || kind === 'data-out') {
      return this.mentionsData && kind !== previous ? `${prefix}${MARKS[kind]} [${data.length} bytes data]\n` : '';
    }
    const lines = data.toString('latin1').replace(/\n$/, '').split('\n');
    return lines.map((line) => `${prefix}${MARKS[kind]} ${line}\n`).join('');
  }

  private full(prefix: string, kind: DebugKind, data: Buffer): string {
    if (kind === 'text') return this.brief(prefix, kind, data, undefined);
    const title = `${prefix}${TITLES[kind]}, ${data.length} bytes (0x${data.length.toString(16)})\n`;
    const hex = this.style === 'hex';
    const rows = data
      .toString('latin1')
      .matchAll(hex ? /([^]{1,16})/g : /(?=[^])([^]{0,64}?(?=\r\n)|[^]{1,64})(?:\r\n)?/g);
    return title + Array.from(rows, ({ 1: row, index }) => formatRow(row, index, hex)).join('');
  }
}

function formatRow(row: string, offset: number, hex: boolean): string {
  const digits = hex ? Buffer.from(row, 'latin1').toString('hex').replace(/../g, '$& ').padEnd(48) : '';
  return `${offset.toString(16).padStart(4, '0')}: ${digits}${row.replace(/[^ -~]/g, '.')}\n`;
}

function timeOfDay(): string {
  const now = performance.timeOrigin + performance.now();
  const microseconds = String(Math.floor((now % 1000) * 1000)).padStart(6, '0');
  return `${new Date(now).toTimeString().slice(0, 8)}.${microseconds}`;
}

// From the command line to the plan of a run.
import { readFileSync } from 'node:fs';
import { parseArgs } from 'node:util';
import { UNIT_MS } from '../cli/constants.js';
import { nameOnly } from '../errors/secrets.js';
import type { TransferOptions } from '../index.js';
import { utf8Bytes } from '../wire/byte-text.js';

/** What a run is to do. It is plain data, so that it can be posted to a worker thread. */
export interface Plan {
  readonly transfer: TransferOptions<undefined> & { readonly url: string };
  readonly connections: number;
  readonly streams: number;
  /** Either of `requests` and `durationMs` is Infinity where only the other limits the run. */
  readonly requests: number;
  readonly durationMs: number;
  readonly timeoutMs: number;
  /** In an open loop, request `n` is due at `firstMs + n * intervalMs`. */
  readonly schedule: { readonly firstMs: number; readonly intervalMs: number } | undefined;
  readonly workers: number;
}

export const HELP = `Usage: hawser-load [options] URL

  -c, --connections N   Connections to keep busy (default 10)
  -n, --requests N      Stop after so many requests
  -d, --duration TIME   Stop after this time, such as 500ms, 30s or 5m (default 10s without -n)
  -r, --rate N          Start N requests a second, and count latency from when each was due
  -t, --timeout TIME    Give a request up after this time (default 10s)
  -w, --workers N       Share the load among N threads (default 1)
      --http2           Use HTTP/2: by ALPN for https, with prior knowledge for http
  -m, --streams N       Requests at once on each HTTP/2 connection (default 1)
  -X, --method METHOD   The method (default GET, or POST with a body)
  -H, --header LINE     A header, as 'Name: value'; may be repeated
  -b, --body TEXT       The request body
      --body-file PATH  The request body, from a file
      --cacert PATH     Trust the authorities in this PEM file
  -k, --insecure        Do not verify the server's certificate
      --json            Print the report as JSON
  -h, --help            Show this text
  -V, --version         Show the version
`;

const FLAGS = {
  connections: { type: 'string', short: 'c', default: '10' },
  requests: { type: 'string', short: 'n' },
  duration: { type: 'string', short: 'd' },
  rate: { type: 'string', short: 'r' },
  timeout: { type: 'string', short: 't', default: '10s' },
  workers: { type: 'string', short: 'w', default: '1' },
  http2: { type: 'boolean' },
  streams: { type: 'string', short: 'm', default: '1' },
  method: { type: 'string', short: 'X' },
  header: { type: 'string', short: 'H', multiple: true },
  body: { type: 'string', short: 'b' },
  'body-file': { type: 'string' },
  cacert: { type: 'string' },
  insecure: { type: 'boolean', short: 'k' },
  json: { type: 'boolean' },
  help: { type: 'boolean', short: 'h' },
  version: { type: 'boolean', short: 'V' },
} as const;

const MAX_IN_FLIGHT = 1_000_000;

type CommandLine = ReturnType<typeof parseArgs<{ options: typeof FLAGS; allowPositionals: true }>>;

export function readCommandLine(args: string[]): CommandLine {
  return parseArgs({ args, options: FLAGS, allowPositionals: true });
}

export function planOf({ values: flags, positionals }: CommandLine): Plan {
  if (positionals.length !== 1) throw new Error(`it takes one URL, and got ${positionals.length}`);
  const connections = count('connections', flags.connections);
  const streams = count('streams', flags.streams);
  const workers = count('workers', flags.workers);
  if (streams > 1 && !flags.http2) throw new Error('--streams needs --http2');
  if (workers > connections) throw new Error('--workers cannot be more than --connections');
  if (connections * streams > MAX_IN_FLIGHT) throw new Error(`--connections times --streams is over ${MAX_IN_FLIGHT}`);
  const requests = flags.requests === undefined ? Infinity : count('requests', flags.requests);
  const duration = flags.duration ?? (flags.requests === undefined ? '10s' : undefined);
  return {
    transfer: transferOf(positionals[0], flags),
    connections,
    streams,
    requests,
    durationMs: duration === undefined ? Infinity : milliseconds('duration', duration),
    timeoutMs: milliseconds('timeout', flags.timeout),
    schedule: flags.rate === undefined ? undefined : { firstMs: 0, intervalMs: 1000 / rate(flags.rate) },
    workers: Math.min(workers, requests),
  };
}

/** The part of a plan for one of its threads. Their schedules interleave. */
export function partOf(plan: Plan, index: number): Plan {
  const { workers, schedule } = plan;
  const share = (total: number): number => Math.ceil((total - index) / workers);
  return {
    ...plan,
    connections: share(plan.connections),
    requests: share(plan.requests),
    schedule: schedule && { firstMs: index * schedule.intervalMs, intervalMs: workers * schedule.intervalMs },
    workers: 1,
  };
}

function transferOf(url: string, flags: CommandLine['values']): Plan['transfer'] {
  const { method, header, body, 'body-file': bodyFile, cacert, insecure, http2 } = flags;
  if (body !== undefined && bodyFile !== undefined) throw new Error('--body and --body-file do not go together');
  const nameless = header?.find((line) => !/^[^:]+:|;$/.test(line));
  if (nameless !== undefined) throw new Error(`--header takes 'Name: value', not '${nameOnly(nameless)}'`);
  return {
    url,
    defaultScheme: 'http',
    allowedSchemes: ['http', 'https'],
    // It is the server that is to be measured, whatever proxy the environment names.
    proxy: '',
    httpVersion: !http2 ? '1.1' : /^https:/i.test(url) ? '2' : '2-prior-knowledge',
    method,
    noBody: method === 'HEAD',
    headers: header?.map(utf8Bytes),
    body: bodyFile === undefined ? body : readFileSync(bodyFile),
    tls: { verify: !insecure, ca: cacert === undefined ? undefined : readFileSync(cacert) },
  };
}

function count(flag: string, text: string): number {
  if (/^[1-9]\d{0,14}$/.test(text)) return Number(text);
  throw new Error(`--${flag} takes a whole number, 1 or more, not '${text}'`);
}

function rate(text: string): number {
  if (/^\d*\.?\d+$/.test(text) && Number(text) > 0) return Number(text);
  throw new Error(`--rate takes a number of requests a second, not '${text}'`);
}

function milliseconds(flag: string, text: string): number {
  const [, amount, unit = 's'] = /^(\d*\.?\d+)(ms|s|m|h)?$/.exec(text) ?? [];
  if (Number(amount) > 0) return Number(amount) * UNIT_MS[unit];
  throw new Error(`--${flag} takes a time such as 500ms, 30s or 5m, not '${text}'`);
}

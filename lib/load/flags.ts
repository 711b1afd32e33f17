// The command line of hawser-load.
import { describeFlag, FlagParser, spellingsOf } from '../cli/arguments/syntax.js';
import { headerLines, nonEmpty, wholeNumber } from '../cli/arguments/values.js';
import { Failure } from '../cli/failure.js';
import { action, setOption, toggle, valued, type Flag } from '../cli/flags/flag.js';
import { networkFlags } from '../cli/flags/network.js';
import { tlsFlags } from '../cli/flags/tls.js';
import { Command, Operation } from '../cli/settings.js';
import { readBytes } from '../cli/system/files.js';
import { parseThreshold, type Threshold } from './thresholds.js';
import { perSecond, positiveTimeMs, statusList, timeMs } from './values.js';

/** What the flags say. It is an `Operation`, so that flags of the hawser command can write to it too. */
export class Settings extends Operation {
  readonly operands: string[] = [];
  urlFile?: string;
  connections = 10;
  streams = 1;
  workers = 1;
  requests?: number;
  durationMs?: number;
  warmupMs = 0;
  timeoutMs = 10_000;
  rate?: number;
  http2 = false;
  reuseConnections = true;
  bodyText?: string;
  bodyBytes?: Buffer;
  expectedStatuses?: number[];
  readonly thresholds: Threshold[] = [];
  printJson = false;
  pagePath?: string;
  /** What to show in place of a run. */
  information?: 'help' | 'version';

  /** A run that left out part of its request would measure something else. */
  override warn(message: string): never {
    throw new Failure(message);
  }
}

/** A flag whose value, as `read` takes it, is one field of the settings. */
function field<Name extends keyof Settings>(
  usage: string,
  help: string,
  name: Name,
  read: (text: string) => Settings[Name],
): Flag<Settings> {
  return valued(usage, help, (text, settings) => (settings[name] = read(text)));
}

const count = (text: string): number => wholeNumber(text, 1);
const HAWSER_FLAGS = spellingsOf([...networkFlags.flags, ...tlsFlags.flags]);
const asInHawser = (name: string): Flag => HAWSER_FLAGS.get(name)!.flag;

const FLAG_GROUPS: Readonly<Record<string, readonly Flag<Settings>[]>> = {
  'The load': [
    field('-c, --connections <count>', 'Connections to keep busy (10)', 'connections', count),
    field('-n, --requests <count>', 'Stop after so many requests', 'requests', count),
    field('-d, --duration <time>', 'Stop after this time (10s without -n)', 'durationMs', positiveTimeMs),
    field('-r, --rate <number>', 'Requests a second, each timed from when it is due', 'rate', perSecond),
    field('--warmup <time>', 'First run for this time, and measure none of it', 'warmupMs', timeMs),
    field('-t, --timeout <time>', 'Give a request up after this time (10s)', 'timeoutMs', positiveTimeMs),
    field('-w, --workers <count>', 'Share the load among so many threads (1)', 'workers', count),
  ],
  'The request': [
    field('--urls <file>', 'Take the URLs of this file in turn', 'urlFile', nonEmpty),
    valued('-X, --method <method>', 'The method (GET, or POST with a body)', setOption('method', nonEmpty)),
    valued('-H, --header <line|@file>', 'Add a header; "Name:" removes one', (text, settings) => {
      settings.headers.push(...headerLines(text, settings));
    }),
    field('-b, --body <text>', 'The body', 'bodyText', String),
    field('--body-file <file>', 'The body, from a file', 'bodyBytes', readBytes),
  ],
  Connections: [
    toggle('--http2', 'Use HTTP/2: by ALPN, or unasked without TLS', (on, settings) => (settings.http2 = on)),
    field('-m, --streams <count>', 'Requests at once on each HTTP/2 connection (1)', 'streams', count),
    toggle('--no-keepalive, --no-keep-alive', 'Open a connection for each request', (on, settings) => {
      settings.reuseConnections = on;
    }),
    ...['--resolve', '--insecure'].map(asInHawser),
    // Read here, since a pipe can be read only once, and each thread needs it.
    valued('--cacert <file>', 'Trust the authorities in this file', (text, settings) => {
      settings.merge('tls', { ca: readBytes(text) });
    }),
    ...['--cert', '--key', '--pass'].map(asInHawser),
  ],
  'The result': [
    valued('--expect-status <list>', 'Other statuses are failures: 2xx, or 200,304', (text, settings) => {
      (settings.expectedStatuses ??= []).push(...statusList(text));
    }),
    valued('--threshold <condition>', "Exit with 3 unless 'p99<200ms', 'failures<1%'...", (text, { thresholds }) => {
      thresholds.push(parseThreshold(text));
    }),
    toggle('--json', 'Print the report as JSON', (on, settings) => (settings.printJson = on)),
    field('--report <file>', 'Also write it as an HTML page, with plots', 'pagePath', nonEmpty),
    action('-h, --help', 'Show this text', (settings) => (settings.information = 'help')),
    action('-V, --version', 'Show the version', (settings) => (settings.information = 'version')),
  ],
};

export function helpText(): string {
  const groups = Object.entries(FLAG_GROUPS).map(([title, flags]) => `${title}:\n${flags.map(describeFlag).join('')}`);
  const usage = 'Usage: hawser-load [flags...] <url>\n       hawser-load [flags...] --urls <file>\n';
  return [usage, ...groups, 'A <time> is such as 500ms, 30s or 1m30s.\n'].join('\n');
}

class Parser extends FlagParser<Settings> {
  readonly target = new Settings(new Command());

  protected get finished(): boolean {
    return this.target.information !== undefined;
  }

  protected readOperand(word: string): void {
    this.target.operands.push(word);
  }
}

export function readCommandLine(words: readonly string[]): Settings {
  const parser = new Parser(spellingsOf(Object.values(FLAG_GROUPS).flat()));
  parser.readWords(words);
  networkFlags.finalize!(parser.target, undefined);
  return parser.target;
}

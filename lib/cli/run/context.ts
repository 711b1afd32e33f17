import { loadPackage } from '../../packages/load.js';
import { Multi, type Logger, type TransferResponse } from '../../index.js';
import { Meter } from '../report/meter.js';
import type { Messages } from '../report/messages.js';
import { Program } from '../report/program.js';
import { Tracer } from '../report/trace.js';
import type { Command, Operation } from '../settings.js';
import { createFoldersFor } from '../system/files.js';
import { OutputStream } from '../system/output-stream.js';
import { StoreFiles } from './store-files.js';

const MAX_TIMER_MS = 2 ** 31 - 1;

/** What all the transfers of a command have in common. */
export class RunContext {
  readonly multi: Multi;
  readonly stores: StoreFiles;
  readonly meter: Meter | undefined;
  readonly tracer: Tracer | undefined;
  readonly program: Program | undefined;
  /** Set once no more transfers are to start. */
  stopped = false;
  /** Whether every transfer so far was answered in HTTP. */
  onlyHttp = true;
  private readonly controller: AbortController | undefined;
  private readonly dumpedOperations = new Set<Operation>();

  constructor(
    command: Command,
    readonly messages: Messages,
  ) {
    const { parallel, logLevel, trace, programFile } = command;
    this.stores = new StoreFiles(command, messages);
    const showsMeter = command.showMeter && !command.silent && messages.stream.isTerminal;
    this.meter = showsMeter ? new Meter(command, messages.stream) : undefined;
    this.tracer = trace && new Tracer(command, trace, messages);
    this.program = programFile === undefined ? undefined : new Program(programFile, this.stores);
    this.controller = parallel ? new AbortController() : undefined;
    if (this.signal) process.getBuiltinModule('node:events').setMaxListeners(0, this.signal);
    const logger = logLevel === undefined ? undefined : pinoLogger(logLevel, messages);
    this.multi = new Multi({ maxHostConnections: command.parallelMaxHost, logger });
  }

  /** Fires on `abort`. Only `-Z` has one, as otherwise no other transfer is under way. */
  get signal(): AbortSignal | undefined {
    return this.controller?.signal;
  }

  /** Starts no more transfers or retries. Those under way go on. */
  stop(): void {
    this.stopped = true;
  }

  /** As `stop`, and aborts those under way. */
  abort(): void {
    this.stop();
    this.controller?.abort();
  }

  /** Resolves after `ms`, or on `abort`. */
  sleep(ms: number): Promise<void> {
    const { setTimeout } = process.getBuiltinModule('node:timers/promises');
    return setTimeout(Math.min(ms, MAX_TIMER_MS), undefined, { signal: this.signal }).catch(() => {});
  }

  noteResponse(response: TransferResponse<unknown> | undefined): void {
    if (!response?.httpVersion) this.onlyHttp = false;
  }

  /** The file of `-D`, for the caller to close. The first transfer of an operation empties it, and the rest add. */
  openHeaderFile(operation: Operation): Pick<OutputStream, 'write' | 'close'> | undefined {
    const { headerFile, createFolders } = operation;
    if (headerFile === undefined) return undefined;
    if (headerFile === '%') return { write: (line) => this.messages.write(line), close() {} };
    const first = !this.dumpedOperations.has(operation);
    this.dumpedOperations.add(operation);
    if (first && createFolders) createFoldersFor(headerFile);
    const stream = OutputStream.open(headerFile, 'a');
    if (first && headerFile !== '-') stream.empty();
    return stream;
  }

  /** Writes all that is saved at the end. */
  async save(): Promise<void> {
    this.meter?.close();
    await this.stores.save();
    this.program?.save();
  }
}

function pinoLogger(level: string, messages: Messages): Logger {
  const pino = loadPackage<(options: object, destination: object) => Logger>('pino', 'Logging');
  return pino({ level }, { write: (line: string) => messages.write(line) });
}

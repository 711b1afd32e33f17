import type { TransferOptions } from '../index.js';

/** Where a body goes: to a file (`-` is standard output), to a file named after the URL, or nowhere. */
export type OutputChoice = { readonly path: string } | 'remote-name' | 'discard';

/** A URL that may hold globs, or a file with a URL on each line. */
type UrlSource = { readonly pattern: string } | { readonly list: string };

/** A part of a form. */
export interface FormPart {
  name?: string;
  body?: Buffer | { path: string } | FormPart[];
  /** `null` leaves out the name that a file would have. */
  filename?: string | null;
  type?: string;
  encoder?: string;
  headers?: string[];
}

export type TraceStyle = 'verbose' | 'ascii' | 'hex';

/** The options whose values are objects of further options. */
export type OptionGroup = {
  [Name in keyof TransferOptions]-?: NonNullable<TransferOptions[Name]> extends object ? Name : never;
}[keyof TransferOptions];

/** What a command line asks for as a whole. */
export class Command {
  readonly operations: Operation[] = [new Operation(this)];
  readonly variables = new Map<string, Buffer>();
  readonly warnings: string[] = [];
  /** What to show in place of any transfer. */
  information?: 'version' | { readonly helpOn: string | undefined };
  silent = false;
  showErrors = false;
  errorFile?: string;
  showMeter = true;
  progressBar = false;
  styledOutput = true;
  trace?: { readonly style: TraceStyle; readonly path: string };
  traceTime = false;
  traceIds = false;
  logLevel?: string;
  programFile?: string;
  failEarly = false;
  parallel = false;
  parallelMax = 50;
  parallelMaxHost?: number;
  /** The least time from the start of one transfer to the start of the next. */
  startIntervalMs = 0;

  /** The operation that flags apply to at this point of the command line. */
  get current(): Operation {
    return this.operations[this.operations.length - 1];
  }
}

/** The flags and URLs between one `--next` and another. */
export class Operation {
  /** The library's options, as far as flags give them directly. */
  readonly options: TransferOptions = {};

  /** The nth URL goes with the nth output and the nth upload. */
  readonly urls: UrlSource[] = [];
  readonly outputs: OutputChoice[] = [];
  readonly uploads: string[] = [];
  globbing = true;
  allowUserInUrl = true;
  keepAlive = true;

  readonly headers: string[] = [];
  readonly query: string[] = [];
  data?: Buffer;
  json = false;
  dataInQuery = false;
  /** The parts of the form, followed by those of each multipart that is still open within it. */
  readonly form: FormPart[][] = [];
  escapeForm = false;
  /** Set by `--follow`: a redirect that calls for GET overrides the method of `-X`. */
  redirectsChooseMethod = false;

  readonly cookieFiles: string[] = [];
  cookieJar?: string;
  dropSessionCookies = false;
  readonly hstsFiles: string[] = [];
  altSvcFile?: string;
  etagSource?: string;
  etagFile?: string;

  remoteNames = false;
  nameFromHeaders = false;
  outputFolder?: string;
  createFolders = false;
  /** Unless it is set, a file is overwritten if the user named it, and not if the server did. */
  clobber?: boolean;
  skipExisting = false;
  removeOnError = false;
  showHeaders = false;
  showConnectHeaders = true;
  headerFile?: string;
  writeOut?: string;
  failWithBody = false;

  retries = 0;
  retryDelayMs = 0;
  retryLimitMs = 0;
  retryAllErrors = false;
  retryRefused = false;

  constructor(readonly command: Command) {}

  /** Sets some options of a group, such as `tls`, and keeps its others. */
  merge<Name extends OptionGroup>(name: Name, values: Partial<NonNullable<TransferOptions[Name]>>): void {
    Object.assign(this.options, { [name]: Object.assign({}, this.options[name], values) });
  }

  warn(message: string): void {
    this.command.warnings.push(message);
  }
}

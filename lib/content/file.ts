import {
  Code,
  type Acceptance,
  type ContentContext,
  type ContentHandler,
  type ContentSink,
  type ResponseHead,
} from '../../include-types/index.js';
import { chain, spawn, type Coroutine } from '../async/coroutine.js';
import {
  abandonOnceOpen,
  openAtomically,
  openToAppend,
  writeFileAtomically,
  type OutputFile,
} from '../files/atomic-file.js';
import { filesOf, statusIfAny } from '../files/files.js';
import { isAlreadyWhole } from '../body/writer/accept.js';
import { asTransferError, TransferError } from '../errors/transfer-error.js';
import { boolean } from '../checks/checks.js';
import { acceptanceCheck } from './acceptance.js';
import { DISCARDING_SINK } from './discard.js';

export interface ToFileOptions extends Acceptance {
  /** Write to the file itself, behind what it has, and keep what arrives even if the transfer fails. */
  readonly resume?: boolean;
}

export interface SavedFile {
  readonly path: string;
  /** How many bytes this transfer wrote. */
  readonly bytesWritten: number;
}

const NOT_MODIFIED = 304;

const checkOptions = acceptanceCheck<ToFileOptions>({ resume: boolean });

/**
 * Saves the body under a temporary name and renames it when it is whole, so a failure leaves no partial file and
 * spoils no old one. A body that only the close of the connection ends (`info.endedByClose`) counts as whole. By
 * default it accepts 2xx.
 */
export function toFile(file: string | URL, options: ToFileOptions = {}): ContentHandler<SavedFile> {
  // Under jsdom the global URL is not Node's.
  const path = Object(file).href ? process.getBuiltinModule('node:url').fileURLToPath(file) : file;
  if (typeof path !== 'string' || path === '' || path.includes('\0')) throw new TypeError('toFile needs a path');
  const resume = options?.resume === true;
  const handler: ContentHandler<SavedFile> = {
    ...checkOptions(options),
    opensFile: true,
    accept(head, context) {
      if (!bringsNothing(head, context)) return new FileSink(path, spawn(open(path, context, { resume })), context);
      return { ...DISCARDING_SINK, finish: () => ({ path, bytesWritten: 0 }) };
    },
  };
  if (!resume) return handler;
  const prepare = (context: ContentContext): Promise<{ resumeFrom: number }> =>
    chain(
      spawn(sizeOf(path, context)),
      (resumeFrom) => ({ resumeFrom }),
      (error) => failToWrite(path, error),
    );
  return { ...handler, canRestart: true, prepare };
}

/** Whether the response leaves the file as it is. */
function bringsNothing(head: ResponseHead, context: ContentContext): boolean {
  const notModified = head.httpVersion !== undefined && head.status === NOT_MODIFIED;
  return context.bodySkipped === true || notModified || isAlreadyWhole(head, context);
}

function* open(path: string, context: ContentContext, { resume }: ToFileOptions): Coroutine<OutputFile> {
  const { resumeFrom } = context;
  if (!resume && resumeFrom === 0) return yield* openAtomically(context, path);
  if (context.restarted) yield* writeFileAtomically(context, path, Buffer.alloc(0));
  const size = yield* sizeOf(path, context);
  if (size !== resumeFrom) {
    const message = `cannot resume: "${path}" has ${size} bytes, and the body starts at ${resumeFrom}`;
    throw new TransferError(Code.BadDownloadResume, message);
  }
  return yield* openToAppend(context, path);
}

function* sizeOf(path: string, context: ContentContext): Coroutine<number> {
  const status = yield* statusIfAny(filesOf(context), path);
  return status?.kind === 'file' ? status.size : 0;
}

function failToWrite(path: string, cause: unknown): never {
  throw asTransferError(cause, Code.WriteError, `could not write "${path}"`);
}

class FileSink implements ContentSink<SavedFile> {
  readonly interruptible = true;
  private bytesWritten = 0;

  constructor(
    private readonly path: string,
    /** A failure to open is reported by the first `write` or by `finish`. */
    private readonly opened: Promise<OutputFile>,
    private readonly context: ContentContext,
  ) {}

  write(chunk: Buffer): Promise<void> {
    this.bytesWritten += chunk.length;
    return this.use((file) => file.write(chunk), undefined);
  }

  finish(): Promise<SavedFile> {
    const { path, bytesWritten, context } = this;
    return this.use((file) => file.commit(() => context.transfer?.commit() ?? true), { path, bytesWritten });
  }

  cleanUp(): Promise<void> {
    return abandonOnceOpen(this.opened);
  }

  private use<Result>(call: (file: OutputFile) => Promise<void>, result: Result): Promise<Result> {
    const fail = (error: unknown): never => failToWrite(this.path, error);
    return chain(chain(this.opened, call), () => result, fail);
  }
}

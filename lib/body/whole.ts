// Whether a download is whole and of one version, for every protocol.
import { Code, type FileVersion, type Transfer } from '../../include-types/index.js';
import { TransferError } from '../errors/transfer-error.js';

/** Fewer bytes than are `due` is a cut download. */
export function checkWhole(received: number, due: number | undefined): void {
  if (due === undefined || received >= due) return;
  throw new TransferError(Code.PartialFile, `the download ended after ${received} of ${due} bytes`);
}

/** A transfer, as the engine has it. */
interface Resumable extends Transfer {
  readonly resume: Resume | undefined;
  readonly record: { readonly downloaded: number };
}

/** `undefined` for a transfer that has no offset to download from, not even 0. */
export function resumeOf(transfer: Transfer): Resume | undefined {
  return (transfer as Resumable).resume;
}

/**
 * Gives the offset its one meaning: with a request body the option counts that, and otherwise the download.
 * `held` is the size of the part that the content handler has, if it names one.
 */
export function planResume(transfer: Resumable, held: number | undefined): Resume | undefined {
  const { resumeFrom, resumeVersion, range, upload } = transfer.options;
  if (held === undefined && resumeFrom === undefined && resumeVersion === undefined) return undefined;
  const sends = transfer.upload !== undefined || upload === true;
  if (held && (sends || range !== undefined)) {
    const message = `cannot resume from byte ${held}: the request has a ${sends ? 'body' : 'range'}`;
    throw new TransferError(Code.BadFunctionArgument, message);
  }
  if (sends) return undefined;
  const start = held ?? (typeof resumeFrom === 'number' ? resumeFrom : 0);
  return new Resume(transfer, start, held !== undefined || resumeVersion !== undefined);
}

/** A download that goes on behind a part which the user holds. The part may be empty. */
export class Resume {
  /** Set once the part has been given up, and the body is the file from its start. */
  restarted = false;
  /** Set once the content handler has been given the response. */
  begun = false;
  /** How many responses have brought a piece. Each earns a retry, as the next request may meet a closed connection. */
  pieces = 0;
  /** What is known of the file that the part is from. */
  version: FileVersion = {};

  constructor(
    private readonly transfer: Resumable,
    /** Where in the file the body starts. */
    public start: number,
    /** Whether to spend requests on proof that libcurl does without. */
    readonly thorough: boolean,
  ) {
    const { resumeVersion } = transfer.options;
    if (resumeVersion === undefined || start === 0) return;
    this.version = resumeVersion;
    transfer.note({ fileVersion: resumeVersion });
  }

  /** The offset of the next byte to fetch. */
  get position(): number {
    return this.start + this.transfer.record.downloaded;
  }

  /** Whether nothing less than the file, or the rest of it, will do. An error page would spoil the part. */
  get hasPart(): boolean {
    return this.position > 0 || this.restarted;
  }

  /** Whether to start again when the server will not go on. A part of unknown origin is not given up for that. */
  get isExpendable(): boolean {
    return this.position > 0 && this.canRestart && saysAnything(this.transfer.options.resumeVersion ?? {});
  }

  private get canRestart(): boolean {
    return !this.begun && this.transfer.options.content?.canRestart === true;
  }

  /**
   * Takes note of the version that the server has, and returns whether the download goes on at `position`. If the part
   * is of another, the download starts again from 0, or else this throws.
   */
  admit(offered: FileVersion): boolean {
    const change = this.position > 0 ? changeBetween(this.version, offered, this.position) : undefined;
    if (change) this.restart(`the remote file has changed: ${change}`);
    const known = this.position > 0 ? this.version : {};
    this.version = {
      size: offered.size ?? known.size,
      etag: offered.etag ?? known.etag,
      lastModified: offered.lastModified ?? known.lastModified,
    };
    return change === undefined;
  }

  /** Gives the part up. Throws if the user cannot take the file in its place. */
  restart(reason: string): void {
    if (!this.canRestart) {
      // A body that broke off is worth another attempt, which can start again.
      const code = this.begun ? Code.PartialFile : Code.BadDownloadResume;
      throw new TransferError(code, `cannot resume from byte ${this.position}: ${reason}`);
    }
    this.transfer.trace?.('text', `Starting again from byte 0: ${reason}\n`);
    this.start = 0;
    this.restarted = true;
    this.version = {};
  }

  /** Unless the content handler `takes` the body, what it holds is still of the old version. */
  begin(takes: boolean): void {
    this.begun = true;
    if (takes && saysAnything(this.version)) this.transfer.note({ fileVersion: this.version });
  }

  /** A content handler that fails may not have dropped its part. To name the old version costs a restart at worst. */
  fail({ code }: TransferError): void {
    if (this.restarted && code === Code.WriteError)
      this.transfer.note({ fileVersion: this.transfer.options.resumeVersion });
  }
}

function saysAnything({ size, etag, lastModified }: FileVersion): boolean {
  return (size ?? etag ?? lastModified) !== undefined;
}

/** An entity tag says more than a time, which the mirrors of one file need not share. */
function changeBetween(held: FileVersion, offered: FileVersion, position: number): string | undefined {
  if (held.size !== undefined && position > held.size) return 'the part is longer than the file was';
  const tagged = held.etag !== undefined && offered.etag !== undefined;
  for (const fact of [tagged ? 'etag' : 'lastModified', 'size'] as const) {
    const [before, now] = [held[fact], offered[fact]];
    if (before !== undefined && now !== undefined && before !== now) return `its ${fact} was ${before} and is ${now}`;
  }
  return undefined;
}

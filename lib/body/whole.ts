// Whether a download is whole and of one version, for every protocol.
import { Code, type FileVersion, type Transfer } from '../../include-types/index.js';
import { TransferError } from '../errors/transfer-error.js';

/** Fewer bytes than are `due` is a cut download. */
export function checkWhole(received: number, due: number | undefined): void {
  if (due === undefined || received >= due) return;
  throw new TransferError(Code.PartialFile, `the download ended after ${received} of ${due} bytes`);
}

/** The fields of the engine's transfer that the public `Transfer` does not show. */
interface Resumable extends Transfer {
  readonly resume: Resume | undefined;
  readonly record: { readonly downloaded: number };
}

/** `undefined` for a transfer that has no offset to download from, not even 0. */
export function resumeOf(transfer: Transfer): Resume | undefined {
  return (transfer as Resumable).resume;
}

/**
 * Decides whether a download is resumed. With a request body, `resumeFrom` is an offset into that body instead.
 * `held` is the size of the partial file that the content handler has, if it reports one.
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

/** A download that continues a partial file, the "part", which the user holds. The part may be empty. */
export class Resume {
  /** Set once the part has been discarded, and the body is the file from its start. */
  restarted = false;
  /** Set once the content handler has been given the response. */
  begun = false;
  /** How many 206 responses have come. Each allows one more retry, as the next request may meet a stale connection. */
  pieces = 0;
  /** What is known of the file that the part is from. */
  version: FileVersion = {};

  constructor(
    private readonly transfer: Resumable,
    /** Where in the file the body starts. */
    public start: number,
    /** Whether to make extra requests to verify the part's size and version, which libcurl does not. */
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

  /** Whether the body must be the file or the rest of it, since an error page would corrupt the part. */
  get hasPart(): boolean {
    return this.position > 0 || this.restarted;
  }

  /** Whether to start from 0 when the server refuses the range. A part of unknown version is never discarded so. */
  get mayStartOver(): boolean {
    return this.position > 0 && this.canRestart && isKnown(this.transfer.options.resumeVersion ?? {});
  }

  private get canRestart(): boolean {
    return !this.begun && this.transfer.options.content?.canRestart === true;
  }

  /**
   * Compares the server's version with the part's, and returns whether the download continues at `position`. If they
   * differ, it restarts from 0, or throws if it cannot.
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

  countPiece(): void {
    this.pieces++;
  }

  /** Discards the part. Throws if the content handler cannot take the whole file in its place. */
  restart(reason: string): void {
    if (!this.canRestart) {
      // Once the body has begun, the code is one that is retried, and the next attempt can start from 0.
      const code = this.begun ? Code.PartialFile : Code.BadDownloadResume;
      throw new TransferError(code, `cannot resume from byte ${this.position}: ${reason}`);
    }
    this.transfer.trace?.('text', `Starting again from byte 0: ${reason}\n`);
    this.start = 0;
    this.restarted = true;
    this.version = {};
  }

  /** Reports the new version only if the content handler `takes` the body. Otherwise its part is still the old one. */
  begin(takes: boolean): void {
    this.begun = true;
    if (takes && isKnown(this.version)) this.transfer.note({ fileVersion: this.version });
  }

  /** A content handler that fails may still hold its old part. Reporting the old version costs a restart at worst. */
  fail({ code }: TransferError): void {
    if (this.restarted && code === Code.WriteError)
      this.transfer.note({ fileVersion: this.transfer.options.resumeVersion });
  }
}

function isKnown({ size, etag, lastModified }: FileVersion): boolean {
  return (size ?? etag ?? lastModified) !== undefined;
}

/** Describes a change, if there is one. An ETag wins over a time, which the mirrors of one file need not share. */
function changeBetween(held: FileVersion, offered: FileVersion, position: number): string | undefined {
  if (held.size !== undefined && position > held.size) return 'the part is longer than the file was';
  const tagged = held.etag !== undefined && offered.etag !== undefined;
  for (const fact of [tagged ? 'etag' : 'lastModified', 'size'] as const) {
    const [before, now] = [held[fact], offered[fact]];
    if (before !== undefined && now !== undefined && before !== now) return `its ${fact} was ${before} and is ${now}`;
  }
  return undefined;
}

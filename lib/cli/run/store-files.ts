import { Share, TransferError, type TransferOptions } from '../../index.js';
import type { Messages } from '../report/messages.js';
import type { Command, Operation } from '../settings.js';
import { inputName, isSameFile, readBytes } from '../system/files.js';
import { OutputStream } from '../system/output-stream.js';

/** A file of cookies, HSTS or Alt-Svc entries. An empty path turns the feature on without a file. */
interface StoreFile {
  readonly kind: 'cookies' | 'hsts' | 'altSvc';
  readonly path: string;
  readonly skipSessionCookies?: boolean;
}

/** The cookies, HSTS and Alt-Svc entries of a command, which all its operations have in common. */
export class StoreFiles {
  readonly holds = { cookies: false, hsts: false, altSvc: false };
  readonly sources: StoreFile[] = [];
  readonly targets: StoreFile[] = [];
  private readonly share: Share | undefined;
  private readonly unread: string[] = [];
  private loaded = false;

  constructor(
    { operations }: Command,
    private readonly messages: Messages,
  ) {
    for (const { cookieFiles, cookieJar, dropSessionCookies, hstsFiles, altSvcFile } of operations) {
      for (const path of cookieFiles)
        this.add(this.sources, { kind: 'cookies', path, skipSessionCookies: dropSessionCookies });
      if (cookieJar !== undefined) this.add(this.targets, { kind: 'cookies', path: cookieJar });
      for (const files of [this.sources, this.targets]) {
        for (const path of hstsFiles) this.add(files, { kind: 'hsts', path });
        if (altSvcFile !== undefined) this.add(files, { kind: 'altSvc', path: altSvcFile });
      }
    }
    this.share = Object.values(this.holds).includes(true) ? new Share(this.holds) : undefined;
  }

  optionsFor({ cookieFiles, cookieJar }: Operation): TransferOptions {
    return this.share ? { share: this.share, cookies: cookieFiles.length > 0 || cookieJar !== undefined } : {};
  }

  async load(): Promise<void> {
    for (const { kind, path, skipSessionCookies } of this.sources) {
      const onBadLine = (line: number): void =>
        this.messages.warn(`${inputName(path)}:${line} is damaged, and skipped`);
      if (path === '-') this.share?.import(kind, readBytes(path), { skipSessionCookies, onBadLine });
      else
        await this.share
          ?.load(kind, path, { skipSessionCookies, onBadLine })
          .catch((error) => this.skipUnreadable(path, error));
    }
    this.loaded = true;
  }

  /** Nothing is saved unless all was loaded, since a file would lose its entries. A failure is a warning, as in curl. */
  async save(): Promise<void> {
    if (!this.share || !this.loaded) return;
    for (const { kind, path } of this.targets) {
      try {
        if (path === '-') OutputStream.stdout.write(this.share.export(kind));
        else if (this.unread.some((other) => isSameFile(path, other)))
          this.messages.warn(`${path} could not be read, so it is not saved over`);
        else await this.share.save(kind, path);
      } catch (error) {
        if (!(error instanceof TransferError)) throw error;
        this.messages.warn(error.message);
      }
    }
  }

  /** An unreadable file is a warning, as in curl. One in another format is an error. */
  private skipUnreadable(path: string, error: unknown): void {
    if (!(error instanceof TransferError) || error.cause instanceof TransferError) throw error;
    this.messages.warn(error.message);
    this.unread.push(path);
  }

  private add(files: StoreFile[], file: StoreFile): void {
    this.holds[file.kind] = true;
    if (file.path !== '' && !files.some(({ kind, path }) => kind === file.kind && path === file.path)) files.push(file);
  }
}

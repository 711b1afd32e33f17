import { accessSync, constants, statSync } from 'node:fs';
import { spawn } from '../../async/coroutine.js';
import { Failure, systemFailure } from '../../cli/failure.js';
import { openAtomically, writeFileAtomically } from '../../files/atomic-file.js';
import { Code, NodePlatform } from '../../index.js';

/** Where `--report` goes. Until the page is whole, the path keeps what it had. */
export class PageFile {
  private readonly user = { platform: new NodePlatform() };

  constructor(private readonly path: string) {}

  /** Rejects if the page could not be saved, so that no run is made in vain. It leaves nothing behind. */
  async check(): Promise<void> {
    const { path, user } = this;
    if (path === '-') throw new Failure(`--report takes the name of a file, not "${path}"`);
    try {
      const old = statSync(path, { throwIfNoEntry: false });
      if (old?.isDirectory()) throw new Error('it is a folder');
      if (old) accessSync(path, constants.W_OK);
      // To open a pipe and close it would end its reader.
      if (!old || old.isFile()) await (await spawn(openAtomically(user, path))).abandon();
    } catch (error) {
      throw this.failure(error);
    }
  }

  async save(page: string): Promise<void> {
    try {
      await spawn(writeFileAtomically(this.user, this.path, Buffer.from(page)));
    } catch (error) {
      throw this.failure(error);
    }
  }

  private failure(cause: unknown): Error {
    return systemFailure(`write the report to ${this.path}`, Code.WriteError, cause);
  }
}

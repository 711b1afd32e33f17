import type { Dialogue, Files, Transfer } from '../../../include-types/index.js';
import { FILE_READ_BYTES, filesOf } from '../../files/files.js';
import { PullReader, type Pass } from './pull.js';

/** A file. It holds a descriptor only while it is being sent, and sends no more than the size it first had. */
export class FileReader extends PullReader {
  readonly opensFile = true;
  private readonly files: Files;

  constructor(
    transfer: Transfer,
    private readonly path: string,
  ) {
    super(transfer, `the file "${path}"`);
    this.files = filesOf(transfer);
  }

  *prepare(): Dialogue {
    yield* this.transfer.wait(this.measure().catch((error) => Promise.reject(this.readError(error))));
  }

  private async measure(): Promise<void> {
    const { kind, size } = await this.files.status(this.path);
    if (kind === 'directory') throw new Error('it is a directory');
    if (kind !== 'file') return;
    this.repeatable = true;
    // Opening it now finds a file that may not be read before any request goes out.
    const file = await this.files.open(this.path, 'read');
    try {
      // The files of /proc have content and a size of 0.
      if (size > 0 || (await file.read(1)).length === 0) this.size = size;
    } finally {
      await file.close();
    }
  }

  protected begin(offset: number): Pass {
    const { size = Infinity, repeatable } = this;
    const start = repeatable ? offset : 0;
    let position = start;
    const opened = this.files.open(this.path, 'read');
    let lastRead: Promise<unknown> = opened;
    const read = async (): Promise<Buffer | null> => {
      const file = await opened;
      const bytes = await file.read(Math.min(FILE_READ_BYTES, size - position), repeatable ? position : undefined);
      position += bytes.length;
      // The response may need the descriptor, for a file of its own.
      if (position === size) close().catch(() => {});
      return bytes.length > 0 ? bytes : null;
    };
    let closed: Promise<void> | undefined;
    const close = (): Promise<void> => (closed ??= opened.then((file) => file.close()));
    return {
      start,
      pull: () => (lastRead = read()),
      close: () => void lastRead.then(close, close).catch(() => {}),
    };
  }
}

import type { Files, OpenFile } from '../../../include-types/index.js';
import { awaited, chain, type Coroutine } from '../../async/coroutine.js';
import { FileHandle } from '../../files/file-handle.js';
import { FILE_READ_BYTES } from '../../files/files.js';
import type { Pass, Source } from './pull.js';

/** A file. It holds a descriptor only while it is being sent, and sends no more than the size it first had. */
export class FileSource implements Source {
  readonly opensFile = true;
  size: number | undefined = undefined;
  repeatable = false;

  constructor(
    private readonly files: Files,
    private readonly path: string,
  ) {}

  get name(): string {
    return `the file "${this.path}"`;
  }

  *measure(): Coroutine {
    const { kind, size } = yield* awaited(this.files.status(this.path));
    if (kind === 'directory') throw new Error('it is a directory');
    if (kind !== 'file') return;
    this.repeatable = true;
    // Opening it now finds a file that may not be read before any request goes out.
    const file = yield* awaited(this.files.open(this.path, 'read'));
    try {
      // The files of /proc have content and a size of 0.
      if (size > 0 || (yield* awaited(file.read(1))).length === 0) this.size = size;
    } finally {
      yield* awaited(file.close());
    }
  }

  begin(offset: number): Pass {
    const { size = Infinity, repeatable } = this;
    const start = repeatable ? offset : 0;
    let position = start;
    const handle = new FileHandle(this.files.open(this.path, 'read'));
    const read = (file: OpenFile): Promise<Buffer> =>
      file.read(Math.min(FILE_READ_BYTES, size - position), repeatable ? position : undefined);
    const take = (bytes: Buffer): Buffer | null => {
      position += bytes.length;
      // The response may need the descriptor, for a file of its own.
      if (position === size) void handle.close();
      return bytes.length > 0 ? bytes : null;
    };
    return { start, pull: () => chain(handle.use(read), take), close: () => void handle.close() };
  }
}

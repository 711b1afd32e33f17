import type { OpenFile } from '../../include-types/index.js';
import { chain } from '../async/coroutine.js';

/** A file that may still be opening. It makes one call at a time, and can be closed at any moment. */
export class FileHandle {
  private file: OpenFile | undefined = undefined;
  private lastCall: Promise<unknown>;
  private closed: Promise<void> | undefined = undefined;

  constructor(private readonly opened: OpenFile | Promise<OpenFile>) {
    this.lastCall = chain(opened, (file) => (this.file = file));
  }

  /** Makes a call behind the open and the earlier calls. It fails if one of those has, so a file never has a gap. */
  use<Result>(call: (file: OpenFile) => Promise<Result>): Promise<Result> {
    return (this.lastCall = chain(this.lastCall, () => call(this.file!)));
  }

  /** Closes the file once, behind the calls made so far. Whoever does not care how that ends need not listen. */
  close(): Promise<void> {
    const close = (): Promise<void> => chain(this.opened, (file) => file.close());
    return (this.closed ??= chain(this.lastCall, close, close));
  }
}

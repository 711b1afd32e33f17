import type { OpenFile } from '../../include-types/index.js';
import { chain } from '../async/coroutine.js';
import { ignore } from '../async/promises.js';

/** A file that may still be opening. It takes one call at a time, and can be closed at any moment. */
export class FileHandle {
  private lastCall: Promise<unknown>;
  private closed: Promise<void> | undefined = undefined;

  constructor(private readonly opened: Promise<OpenFile>) {
    this.lastCall = chain(opened, ignore);
  }

  /** Makes a call once the file is open. It rejects, too, if the file cannot be opened. */
  use<Result>(call: (file: OpenFile) => Promise<Result>): Promise<Result> {
    return (this.lastCall = chain(this.opened, call));
  }

  /** Closes the file once, behind the call that is under way. Whoever does not care how that ends need not listen. */
  close(): Promise<void> {
    const close = (): Promise<void> => chain(this.opened, (file) => file.close());
    return (this.closed ??= chain(this.lastCall, close, close));
  }
}

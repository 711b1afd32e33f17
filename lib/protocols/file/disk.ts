import type { Code, Dialogue, OpenFile, Transfer } from '../../../include-types/index.js';
import { asTransferError } from '../../errors/transfer-error.js';

/** Waits for the file system on behalf of one transfer, one call at a time. */
export class Disk {
  private underWay: Promise<unknown> | undefined = undefined;

  /** A failure gets `code`, and `doing` ahead of the system's words. */
  constructor(
    private readonly transfer: Transfer,
    private readonly code: Code,
    private readonly doing: string,
  ) {}

  *wait<Result>(work: Promise<Result>, code: Code = this.code): Dialogue<Result> {
    this.underWay = work;
    return yield* this.transfer.wait(work.catch((error) => Promise.reject(asTransferError(error, code, this.doing))));
  }

  /** Closes a file behind the call that is under way. */
  close(opened: Promise<OpenFile>): void {
    Promise.allSettled([this.underWay])
      .then(async () => (await opened).close())
      .catch(() => {});
  }
}

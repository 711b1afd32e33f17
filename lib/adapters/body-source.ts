import { Code, TransferError, type Cancel } from '../index.js';

/** So much is received ahead of the reader. A smaller body frees its connection even if nobody reads it. */
export const READ_AHEAD = 64 * 1024;

/** The source of a response's stream. It can end its transfer without an AbortSignal, which is slow to make. */
export abstract class BodySource {
  /** Set while there is a transfer to end. */
  protected failTransfer: ((error: Error) => void) | undefined = undefined;

  /** The `watch` of the transfer's content handler. */
  watch(fail: (error: Error) => void): Cancel {
    this.failTransfer = fail;
    return () => (this.failTransfer = undefined);
  }

  cancel(): void {
    this.failTransfer?.(new TransferError(Code.AbortedByCallback, 'the body was cancelled'));
  }
}

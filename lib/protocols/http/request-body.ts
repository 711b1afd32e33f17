import { Code, Defaults, type Dialogue, type ReadResult, type Transfer } from '../../../include-types/index.js';
import { TransferError } from '../../errors/transfer-error.js';
import { type Field, field } from '../../wire/http/fields.js';
import { headerListOf } from '../../checks/header-list.js';
import { isPromise } from '../../async/promises.js';

/** How one request sends the upload. */
export interface BodyPlan {
  /** What is left of the upload behind the offset to resume from, if that is known. */
  readonly size: number | undefined;
  /** The Content-Length that the user gave for an upload of unknown size. */
  readonly declaredSize: number | undefined;
  /** Whether HTTP/1 sends it in chunks. */
  readonly chunked: boolean;
  readonly expectsContinue: boolean;
}

/** The upload on its way into one request: it waits for `100 Continue`, and is checked against its length. */
export class RequestBody {
  /**
   * Set once the server's answer has made it pointless. `read` gives no more bytes, and a complete response does not
   * wait for those that it gave.
   */
  refused = false;
  private sent = 0;
  private ended = false;
  /** When to stop waiting for `100 Continue`. */
  private waitsUntil: number | undefined;
  private askingForTrailers: Dialogue<readonly Field[]> | undefined = undefined;

  constructor(
    private readonly transfer: Transfer,
    readonly plan: BodyPlan,
  ) {
    const waitMs = transfer.options.expectContinueMs ?? Defaults.expectContinueMs;
    this.waitsUntil = plan.expectsContinue && waitMs > 0 ? transfer.now + waitMs : undefined;
  }

  /** As `transfer.read`. It also says "nothing yet" while `100 Continue` is awaited. */
  read(limit: number): ReadResult {
    if (this.ended || this.sent === this.plan.size) return null;
    if (this.refused || this.waits()) return undefined;
    const piece = this.transfer.read(limit);
    if (piece === undefined) return undefined;
    if (piece === null) this.ended = true;
    else this.sent += piece.length;
    const size = this.plan.size ?? this.plan.declaredSize;
    if (size !== undefined && (piece === null ? this.sent < size : this.sent > size)) {
      const problem = piece === null ? `ended after ${this.sent} of` : 'has more than';
      throw new TransferError(Code.ReadError, `the upload ${problem} the ${size} bytes that were announced`);
    }
    return piece;
  }

  /** Takes the status of each head. A refusal or a redirect makes the rest of the body pointless. */
  noteStatus(status: number): void {
    if (status >= 300) this.refused = true;
    else if (status === 100 || status >= 200) this.waitsUntil = undefined;
  }

  /** The fields to send behind its end, or `undefined` for not yet. */
  trailers(): readonly Field[] | undefined {
    const { transfer } = this;
    if (transfer.options.trailers === undefined) return [];
    const step = (this.askingForTrailers ??= askForTrailers(transfer)).next();
    if (step.done) return step.value;
    transfer.holdBack();
    return undefined;
  }

  private waits(): boolean {
    if (this.waitsUntil === undefined) return false;
    if (!this.transfer.missed(this.waitsUntil)) return true;
    this.transfer.trace?.('text', 'No 100 Continue came in time: sending the body anyway\n');
    this.waitsUntil = undefined;
    return false;
  }
}

function* askForTrailers(transfer: Transfer): Dialogue<readonly Field[]> {
  const { trailers } = transfer.options;
  let given: unknown;
  try {
    given = trailers!();
    if (isPromise(given)) given = yield* transfer.wait(given);
  } catch (cause) {
    throw new TransferError(Code.AbortedByCallback, 'the trailers callback threw', { cause });
  }
  const list = headerListOf(Object(given) as object, (expected) => {
    throw new TransferError(Code.BadFunctionArgument, `the trailers must be ${expected}`);
  });
  return list.flatMap(([name, value]) => (value === null ? [] : field(name, value)));
}

import type { Duplex } from 'node:stream';
import { ignore } from '../../async/promises.js';
import type { Cancel } from '../../index.js';
import { Deadline } from '../deadline.js';
import type { Controller, Handler, RawFields } from './contract.js';
import { aborted, undiciError, warnOf } from './errors.js';
import { parsedFields, rawFields } from './fields.js';

type Field = [name: string, value: string];
type Fields = Iterable<Field>;

export interface Timeouts {
  readonly headersTimeout: number;
  readonly bodyTimeout: number;
}

/**
 * One request as its handler sees it, and the controller that the handler is given. The handler gets no body while it
 * has paused, hears of one end, and hears nothing after that. If it throws, the request fails.
 */
export class Exchange implements Controller {
  aborted = false;
  paused = false;
  reason: unknown = null;
  rawHeaders: RawFields | null = null;
  rawTrailers: RawFields | null = null;
  private state: 'head' | 'body' | 'over' = 'head';
  private timeouts: Timeouts = { headersTimeout: 0, bodyTimeout: 0 };
  private deadline: Deadline | undefined = undefined;
  private stopTransfer: (error: unknown) => void = ignore;
  /** The one step that waits for `resume`. The transfer offers no other until this has been taken. */
  private held: (() => void) | undefined = undefined;

  constructor(
    private readonly handler: Handler,
    private readonly onOver: (exchange: Exchange) => void,
  ) {}

  get over(): boolean {
    return this.state === 'over';
  }

  // What the handler calls

  abort(reason?: unknown): void {
    if (this.aborted) return;
    this.aborted = true;
    this.reason = reason;
    this.fail(reason ?? aborted());
  }

  pause(): void {
    this.paused = true;
    if (this.state === 'body') this.deadline?.stop();
  }

  resume(): void {
    if (!this.paused) return;
    this.paused = false;
    if (this.state === 'body') this.restartWait();
    this.release();
  }

  // What the transfer calls

  start(timeouts: Timeouts): void {
    this.timeouts = timeouts;
    this.deadline = new Deadline(() => this.timeOut());
    this.tell((handler) => handler.onRequestStart(this));
  }

  /** As a content handler's `watch`. */
  watch(stopTransfer: (error: unknown) => void): Cancel {
    if (this.over) stopTransfer(aborted());
    else this.stopTransfer = stopTransfer;
    return () => (this.stopTransfer = ignore);
  }

  /** It is the server's turn. */
  awaitServer(): void {
    if (this.state === 'head') this.restartWait();
  }

  /** It is the turn of the request's body, and the server is not to blame for that wait. */
  awaitSource(): void {
    if (this.state === 'head') this.deadline?.stop();
  }

  /** Calls the handler, unless the request is over. */
  tell(call: (handler: Handler) => void): void {
    try {
      if (!this.over) call(this.handler);
    } catch (error) {
      this.fail(error);
    }
  }

  /** Takes each head, a 1xx one too. */
  head(status: number, fields: readonly Field[], statusText: string): void {
    if (this.over) return;
    if (status >= 200) this.state = 'body';
    if (this.paused && status >= 200) this.deadline?.stop();
    else this.restartWait();
    this.rawHeaders = rawFields(fields);
    this.tell((handler) => handler.onResponseStart?.(this, status, parsedFields(fields), statusText));
  }

  /** As a content sink's `write`. */
  write(chunk: Buffer): Promise<void> | undefined {
    if (this.paused && !this.over) return this.resumed().then(() => this.write(chunk));
    this.restartWait();
    this.tell((handler) => handler.onResponseData?.(this, chunk));
    return undefined;
  }

  end(trailers: Fields): void {
    this.dropDeadline();
    if (this.paused && !this.over) return void this.resumed().then(() => this.end(trailers));
    this.rawTrailers = rawFields(trailers);
    this.tell((handler) => {
      this.close();
      try {
        handler.onResponseEnd?.(this, parsedFields(trailers));
      } catch (error) {
        this.report(error);
      }
    });
  }

  /** Ends the request, and leaves the transfer running behind `socket`. */
  upgrade(status: number, fields: Fields, socket: Duplex): void {
    if (this.over) return;
    this.rawHeaders = rawFields(fields);
    this.close();
    try {
      if (this.handler.onRequestUpgrade) this.handler.onRequestUpgrade(this, status, parsedFields(fields), socket);
      else throw undiciError('UND_ERR_INVALID_ARG', 'the handler of an upgrade must have "onRequestUpgrade"');
    } catch (error) {
      socket.destroy();
      this.report(error);
    }
  }

  fail(error: unknown): void {
    if (this.over) return;
    this.close();
    this.stopTransfer(aborted());
    this.report(error);
  }

  private get limit(): keyof Timeouts {
    return this.state === 'head' ? 'headersTimeout' : 'bodyTimeout';
  }

  private restartWait(): void {
    this.deadline?.restart(this.timeouts[this.limit]);
  }

  private timeOut(): void {
    const code = this.state === 'head' ? 'UND_ERR_HEADERS_TIMEOUT' : 'UND_ERR_BODY_TIMEOUT';
    this.fail(undiciError(code, `timed out: ${this.limit} (${this.timeouts[this.limit]}) has passed`));
  }

  private dropDeadline(): void {
    this.deadline?.stop();
    this.deadline = undefined;
  }

  private resumed(): Promise<void> {
    return new Promise((resolve) => (this.held = resolve));
  }

  private release(): void {
    this.held?.();
    this.held = undefined;
  }

  private close(): void {
    this.state = 'over';
    this.dropDeadline();
    this.release();
    this.onOver(this);
  }

  private report(error: unknown): void {
    try {
      this.handler.onResponseError?.(this, error);
    } catch (thrown) {
      warnOf("a handler's onResponseError", thrown);
    }
  }
}

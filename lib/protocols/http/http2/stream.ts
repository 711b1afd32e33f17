import { Code, type Transfer } from '../../../../include-types/index.js';
import { TransferError } from '../../../errors/transfer-error.js';
import { type Exchange, hasBody, type HttpRequest, type ReceivedHead } from '../wire.js';
import { Backlog } from './backlog.js';
import { ErrorCode, Http2Error, streamError } from './errors.js';
import type { HeaderField } from './hpack/tables.js';
import type { Outbound } from './outbound.js';
import { ReceiveWindow, type Sizing } from './receive-window.js';
import { HeaderBlock } from './response-head.js';
import type { Http2Sender } from './sender.js';

/** What a stream needs of its session. */
export interface StreamOwner {
  readonly outbound: Outbound;
  /** No more frames are wanted for this stream. */
  forget(stream: Http2Stream): void;
  /** A transfer has given up on its response, perhaps because the connection is dead. */
  checkLiveness(): void;
}

/**
 * One request and its response. The session gives it frames through the `on` methods, which may throw, and the
 * transfer's dialogue takes the response through `Exchange`. An error is thrown after all that came before it.
 */
export class Http2Stream implements Exchange {
  private readonly window = new ReceiveWindow();
  /** The heads, and at last the trailers, that the dialogue has not taken. */
  private readonly blocks: HeaderBlock[] = [];
  private lastBlock: HeaderBlock | undefined = undefined;
  private head: HeaderBlock | undefined = undefined;
  private backlog: Backlog | undefined = undefined;
  private bodyBytes = 0;
  /** Set once the dialogue has asked for the body, so that DATA can go straight to the transfer. */
  private flowing = false;
  private complete = false;
  private closed = false;
  private error: unknown = undefined;

  constructor(
    private readonly owner: StreamOwner,
    readonly id: number,
    readonly transfer: Transfer,
    private readonly request: HttpRequest,
    readonly sender: Http2Sender | undefined,
  ) {}

  /** Whether any of the response has come, which shows that the server has acted on the request. */
  get answered(): boolean {
    return this.head !== undefined;
  }

  receiveHead(): ReceivedHead | undefined {
    const head = this.blocks.shift();
    head?.report(this.transfer);
    if (head) return head;
    if (this.error !== undefined) throw this.error;
    this.sender?.advance();
    return undefined;
  }

  receiveBody(): boolean {
    const { transfer, backlog, sender } = this;
    this.flowing = true;
    if (!this.closed) sender?.advance();
    while (backlog?.empty === false) {
      if (!transfer.wantsBody()) return false;
      this.deliver(backlog.shift());
    }
    if (this.error !== undefined) throw this.error;
    if (!this.complete || !(this.closed || sender!.finished || transfer.options.endWithResponse)) {
      // `wantsBody` flushes what a decoder or a rate limit still holds, which must not wait for the next frame.
      transfer.wantsBody();
      return false;
    }
    const trailers = this.blocks.pop();
    if (trailers) {
      transfer.trailers = trailers.headers;
      trailers.report(transfer);
    }
    return true;
  }

  skipBody(): boolean {
    return true;
  }

  close(): boolean {
    if (!this.closed && !this.complete) this.owner.checkLiveness();
    this.reset(ErrorCode.CANCEL);
    return true;
  }

  onHeaders(fields: readonly HeaderField[], ends: boolean): void {
    this.beforeFrame();
    const block = (this.lastBlock = new HeaderBlock(fields, this.lastBlock, this.transfer.options));
    if (block.status >= 200) this.head = block;
    else if (this.head ? !ends : ends) {
      const what = this.head ? 'trailers that do not end the stream' : 'a 1xx response that ends the stream';
      throw streamError(ErrorCode.PROTOCOL_ERROR, what);
    }
    this.blocks.push(block);
    if (ends) this.onEnd();
    this.transfer.wake();
  }

  onData(chunk: Buffer, padding: number, ends: boolean): void {
    this.beforeFrame();
    const { head } = this;
    if (!head) throw streamError(ErrorCode.PROTOCOL_ERROR, 'DATA before the response head');
    if (!this.window.spend(chunk.length + padding)) {
      throw streamError(ErrorCode.FLOW_CONTROL_ERROR, "more DATA than the stream's window allows");
    }
    const isBody = chunk.length > 0 && hasBody(this.request, head);
    if (isBody && (this.bodyBytes += chunk.length) > (head.contentLength ?? Infinity)) {
      throw streamError(ErrorCode.PROTOCOL_ERROR, `more than the ${head.contentLength} bytes of its content-length`);
    }
    if (ends) this.onEnd();
    if (isBody) this.accept(chunk);
    this.free(isBody ? padding : padding + chunk.length, 'keep');
  }

  /** The server, or the end of the connection, has closed the stream. A complete response stands. */
  onClosed(error: unknown): void {
    this.release();
    if (!this.complete) this.error ??= error;
    this.transfer.wake();
  }

  /** Ends the stream from our side, because of what an `on` method threw. */
  fail(error: unknown): void {
    this.reset(error instanceof Http2Error ? error.reason : ErrorCode.CANCEL);
    this.error = error;
    this.transfer.wake();
  }

  private beforeFrame(): void {
    if (this.complete) throw streamError(ErrorCode.STREAM_CLOSED, 'a frame behind the end of its response');
    this.transfer.heard();
  }

  private accept(chunk: Buffer): void {
    if (this.flowing && this.backlog?.empty !== false && this.transfer.wantsBody()) this.deliver(chunk);
    else (this.backlog ??= new Backlog()).push(chunk);
    // Progress is reported, and the writer stack drained, only when the transfer runs.
    this.transfer.wake();
  }

  private deliver(chunk: Buffer): void {
    this.transfer.write(chunk);
    // The window grows only for a transfer that keeps up.
    this.free(chunk.length, this.backlog?.empty === false ? 'keep' : 'grow');
  }

  private free(bytes: number, sizing: Sizing): void {
    const increment = this.complete || this.closed ? 0 : this.window.free(bytes, sizing);
    if (increment > 0) this.owner.outbound.frames.windowUpdate(this.id, increment);
  }

  private onEnd(): void {
    const head = this.head!;
    this.complete = true;
    if (hasBody(this.request, head) && this.bodyBytes < (head.contentLength ?? 0)) {
      const missing = head.contentLength! - this.bodyBytes;
      this.error = new TransferError(Code.PartialFile, `the HTTP/2 stream ended with ${missing} bytes still to come`);
    }
    if (this.sender?.ended !== false) this.release();
    this.transfer.wake();
  }

  private reset(reason: number): void {
    const open = !this.closed && !(this.complete && this.sender?.ended);
    if (open) this.owner.outbound.frames.reset(this.id, reason);
    this.release();
  }

  private release(): void {
    if (this.closed) return;
    this.closed = true;
    this.owner.forget(this);
    if (this.sender) this.owner.outbound.stopWaiting(this.transfer);
  }
}

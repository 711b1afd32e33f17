import { Code, type FileVersion } from '../../include-types/index.js';
import type { TransferOptions, TransferResponse, UrlObject } from '../../include-types/index.js';
import type { Multi } from '../api/multi.js';
import { Ring } from '../collections/ring.js';
import { messageOf, TransferError } from '../errors/transfer-error.js';
import type { HostPolicy } from './host-policy.js';
import type { Request } from './host.js';
import { hasOptions, optionsOf, pendingItem, urlOf } from './item.js';
import { overlay } from './settings.js';
import type { BatchItem, BatchResult } from './types.js';

/** One item of a batch. It takes any value: what is wrong with that is the result of its attempt. */
export class BatchJob<Content, Meta> implements Request {
  /** Empty if the item has none. */
  readonly url: string;
  readonly meta: Meta;
  options: TransferOptions<Content>;
  readonly host: string;
  readonly priority: number;
  attempts = 0;
  /** Whether it waits for its first attempt, or for another. */
  waiting = true;
  withdrawn = false;
  /** Its place among the batch's pending items. */
  readonly node = new Ring<BatchJob<Content, Meta>>(this);
  /** The item's own options. They are a copy, since the transfer may start much later. */
  private own: TransferOptions<Content> | undefined;
  private refusal: TransferError | undefined = undefined;
  private result: BatchResult<Content, Meta> | undefined = undefined;

  constructor(
    readonly item: BatchItem<Content, Meta>,
    defaults: TransferOptions<Content>,
    policy: HostPolicy,
    readonly id: number,
  ) {
    const full = hasOptions(item) ? item : undefined;
    this.url = urlOf(item);
    this.meta = full?.meta as Meta;
    this.own = full && optionsOf<Content>(full);
    this.options = this.own ? overlay(defaults, this.own) : defaults;
    this.host = this.hostBy(policy);
    this.priority = Number.isFinite(this.options.priority) ? this.options.priority! : 0;
  }

  refuse(error: TransferError): void {
    this.refusal ??= error;
  }

  withdraw(): void {
    this.withdrawn = true;
    this.node.unlink();
  }

  attempt(multi: Multi, options: TransferOptions<Content>): Promise<TransferResponse<Content>> {
    this.attempts++;
    this.waiting = false;
    if (this.refusal) return Promise.reject(this.refusal);
    try {
      return multi.transfer(this.url || ((this.own ? this.own.url : this.item) as UrlObject), options);
    } catch (cause) {
      return Promise.reject(new TransferError(Code.BadFunctionArgument, messageOf(cause), { cause }));
    }
  }

  resultOf(response: TransferResponse<Content> | undefined, error?: TransferError): BatchResult<Content, Meta> {
    const { url, item, meta, attempts } = this;
    return { url, response, error, item, meta, attempts } as BatchResult<Content, Meta>;
  }

  /** `resumeVersion` keeps the next attempt from adding another version of the file to what this one has left. */
  awaitRetry(resumeVersion: FileVersion | undefined): void {
    this.waiting = true;
    if (!resumeVersion) return;
    this.options = overlay(this.options, { resumeVersion });
    this.own = overlay(this.own ?? { url: this.url }, { resumeVersion });
  }

  finish(result: BatchResult<Content, Meta>): void {
    this.result = result;
  }

  /** Gives up its result, and is pending no more. */
  handOut(): BatchResult<Content, Meta> {
    const { result } = this;
    // A job that waited long is in V8's old generation, and would keep the body alive until a full collection.
    this.result = undefined;
    this.node.unlink();
    return result!;
  }

  toItem(): BatchItem<Content, Meta> {
    return pendingItem(this.item, this.url, this.own, this.meta) as BatchItem<Content, Meta>;
  }

  private hostBy(policy: HostPolicy): string {
    try {
      return this.url && policy.hostOf(this.url);
    } catch (error) {
      this.refuse(error as TransferError);
      return '';
    }
  }
}

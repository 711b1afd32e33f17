import { Code, type BatchItem, type FileVersion, type UrlObject } from '../../include-types/index.js';
import type { TransferOptions, TransferResponse } from '../../include-types/index.js';
import type { Multi } from '../api/multi.js';
import { checkOptions } from '../api/options/index.js';
import type { Ranked } from '../collections/ranked-queue.js';
import { messageOf, orUndefined, TransferError } from '../errors/transfer-error.js';
import { hostNameOf } from './host-name.js';
import { overlay } from './settings.js';

/** One item of a batch. It takes any value: what is wrong with that is the result of its attempt. */
export class BatchJob<Content> implements Ranked {
  /** Empty if the item has none. */
  readonly url: string;
  options: TransferOptions<Content>;
  readonly host: string;
  readonly priority: number;
  attempts = 0;
  private readonly givenUrl: string | UrlObject;

  constructor(
    readonly item: BatchItem<Content>,
    defaults: TransferOptions<Content>,
    readonly id: number,
  ) {
    const hasOptions = typeof item === 'object' && item !== null && 'url' in item;
    const url = (this.givenUrl = hasOptions ? item.url : item);
    this.url = typeof url === 'string' ? url : (orUndefined(() => String(url.href ?? '')) ?? '');
    // A copy, since the transfer may start much later.
    this.options = hasOptions
      ? overlay(defaults, orUndefined(() => checkOptions(item) as typeof item) ?? item)
      : defaults;
    this.host = hostNameOf(this.url);
    this.priority = Number.isFinite(this.options.priority) ? this.options.priority! : 0;
  }

  attempt(multi: Multi): Promise<TransferResponse<Content>> {
    this.attempts++;
    try {
      return multi.transfer(this.url || this.givenUrl, this.options);
    } catch (cause) {
      return Promise.reject(new TransferError(Code.BadFunctionArgument, messageOf(cause), { cause }));
    }
  }

  /** Keeps the next attempt from adding another version of the file to what an earlier one has left. */
  expectVersion(resumeVersion: FileVersion | undefined): void {
    if (resumeVersion) this.options = overlay(this.options, { resumeVersion });
  }
}

import { Code, type BatchItem, type CheckedOptions, type FileVersion } from '../../include-types/index.js';
import type { TransferOptions, TransferResponse } from '../../include-types/index.js';
import type { Multi } from '../api/multi.js';
import { urlCheck } from '../api/options/general.js';
import { checkOptions } from '../api/options/index.js';
import { isObject, withoutUndefined } from '../checks/checks.js';
import type { Ranked } from '../collections/ranked-queue.js';
import { messageOf, TransferError } from '../errors/transfer-error.js';
import { hostNameOf } from './host-name.js';
import { overlay } from './settings.js';

/** One item of a batch. Its options are checked and copied at once, since its transfer may start much later. */
export class BatchJob<Content> implements Ranked {
  readonly url: string = '';
  options: TransferOptions<Content>;
  readonly host: string;
  readonly priority: number;
  attempts = 0;
  /** What is wrong with the item. That is its result, and does not stop the batch. */
  private readonly misuse: TransferError | undefined = undefined;

  /** `defaults` must be checked already. */
  constructor(
    readonly item: BatchItem<Content>,
    defaults: TransferOptions<Content>,
    readonly id: number,
  ) {
    this.options = defaults;
    try {
      const hasOptions = isObject(item) && 'url' in item;
      this.url = urlCheck(hasOptions ? item.url : item, 'url');
      if (hasOptions) this.options = overlay(defaults, checkOptions(withoutUndefined(item)) as typeof defaults);
    } catch (cause) {
      this.misuse = new TransferError(Code.BadFunctionArgument, messageOf(cause), { cause });
    }
    this.host = hostNameOf(this.url);
    this.priority = this.options.priority ?? 0;
  }

  attempt(multi: Multi): Promise<TransferResponse<Content>> {
    this.attempts++;
    if (this.misuse) return Promise.reject(this.misuse);
    return multi.transferChecked(overlay(this.options, { url: this.url }) as CheckedOptions);
  }

  /** Keeps the next attempt from adding another version of the file to what an earlier one has left. */
  expectVersion(resumeVersion: FileVersion | undefined): void {
    if (resumeVersion) this.options = overlay(this.options, { resumeVersion });
  }
}

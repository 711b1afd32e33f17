import type { BatchItem, FileVersion, TransferOptions, UrlObject } from '../../include-types/index.js';
import { checkOptions } from '../api/options/index.js';
import type { Ranked } from '../collections/ranked-queue.js';
import { hostNameOf } from './host-name.js';
import { overlay } from './settings.js';

/** One item of a batch. It takes any value: what is wrong with that comes out when its transfer is made. */
export class BatchJob<Content> implements Ranked {
  readonly url: string;
  options: TransferOptions<Content>;
  readonly host: string;
  readonly priority: number;
  attempts = 0;
  /** What to give the Multi as the URL. */
  readonly target: string | UrlObject;

  constructor(
    readonly item: BatchItem<Content>,
    defaults: TransferOptions<Content>,
    readonly id: number,
  ) {
    const hasOptions = typeof item === 'object' && item !== null && 'url' in item;
    const target = hasOptions ? item.url : item;
    this.options = hasOptions ? overlay(defaults, copyOf(item)) : defaults;
    this.url = textOf(target);
    this.target = typeof target === 'object' && this.url !== '' ? this.url : target;
    this.host = hostNameOf(this.url);
    this.priority = Number.isFinite(this.options.priority) ? this.options.priority! : 0;
  }

  /** Keeps the next attempt from adding another version of the file to what an earlier one has left. */
  expectVersion(resumeVersion: FileVersion | undefined): void {
    if (resumeVersion) this.options = overlay(this.options, { resumeVersion });
  }
}

/** The options as they are now, since their transfer may start much later. */
function copyOf<Content>(options: TransferOptions<Content>): TransferOptions<Content> {
  try {
    return checkOptions(options) as TransferOptions<Content>;
  } catch {
    return options;
  }
}

function textOf(url: string | UrlObject): string {
  try {
    return typeof url === 'string' ? url : String(url.href ?? '');
  } catch {
    return '';
  }
}

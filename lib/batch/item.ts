// Reads the items of a batch, and gives them back. Any value may come as an item, so nothing here throws.
import type { TransferOptions, UrlObject } from '../../include-types/index.js';
import { checkOptions } from '../api/options/index.js';
import { isObject } from '../checks/checks.js';
import { orUndefined } from '../errors/transfer-error.js';
import { fromJson, isJson, toJson } from './item-json.js';
import { overlay } from './settings.js';

interface FullItem {
  readonly url: unknown;
  readonly meta?: unknown;
}

export function hasOptions(item: unknown): item is FullItem {
  return isObject(item) && 'url' in item;
}

/** Empty if it has none. */
export function urlOf(item: unknown): string {
  const url = hasOptions(item) ? item.url : item;
  return typeof url === 'string' ? url : hrefOf(url as UrlObject);
}

function hrefOf(url: UrlObject): string {
  return orUndefined(() => String(url.href ?? '')) ?? '';
}

/** A checked copy of the item's options. If they are wrong, a copy as they are, for the transfer to refuse. */
export function optionsOf<Content>(item: FullItem): TransferOptions<Content> {
  const options = 'meta' in item ? withoutMeta(item) : item;
  const checked = orUndefined(() => checkOptions(options)) ?? orUndefined(() => checkOptions(fromJson(options)));
  return (checked ?? overlay({}, options)) as TransferOptions<Content>;
}

function withoutMeta({ meta: _, ...options }: FullItem): object {
  return options;
}

/**
 * The item as `pending()` gives it, from what was read of it when it was taken. That is the very item if it has not
 * changed since, and JSON holds all of it. Otherwise it is a copy, whose JSON is whole or throws.
 */
export function pendingItem(item: unknown, url: string, own: object | undefined, meta: unknown): unknown {
  if (!own) return url || item;
  const { isDeepStrictEqual } = process.getBuiltinModule('node:util');
  if (hasOptions(item) && item.meta === meta && isJson(withoutMeta(item)) && isDeepStrictEqual(optionsOf(item), own)) {
    return item;
  }
  const copy = meta === undefined ? { ...own } : { ...own, meta };
  return Object.defineProperty(copy, 'toJSON', { value: itemToJson });
}

function itemToJson(this: FullItem): object {
  return { ...(toJson(withoutMeta(this), '') as object), meta: this.meta };
}

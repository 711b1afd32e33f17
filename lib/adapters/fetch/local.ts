// URLs whose content is in this process, and so need no transfer.
import type { TransferOptions } from '../../index.js';
import { networkError } from './hop.js';

/** Taken at once, since a program may go on to put ours in its place. */
const nodeFetch = globalThis.fetch;
const handedOver = new WeakSet<object>();

export function isLocal(url: string): boolean {
  return url.startsWith('data:') || url.startsWith('blob:');
}

/** Has Node's fetch answer `request`, which was made of `input`. */
export function fetchLocal(request: Request, input: unknown, { allowedSchemes }: TransferOptions): Promise<Response> {
  const [scheme] = request.url.split(':', 1);
  if (allowedSchemes?.includes(scheme) === false) throw networkError(`the scheme ${scheme}: is not in allowedSchemes`);
  if (handedOver.has(input as object)) {
    throw networkError(`a ${scheme}: URL needs Node's fetch, which was replaced before hawser/fetch was loaded`);
  }
  handedOver.add(request);
  return nodeFetch(request);
}

import type { Transfer } from '../../../include-types/index.js';
import { requestWord } from '../../wire/http/fields.js';
import { isIdempotentMethod } from '../../wire/http/semantics.js';
import { stateOf } from './state.js';

/** How the request behaves. As with `CURLOPT_CUSTOMREQUEST`, the `method` option changes only the word that is sent. */
export type RequestKind = 'GET' | 'HEAD' | 'POST' | 'PUT';

export function kindOf(transfer: Transfer): RequestKind {
  const { options } = transfer;
  if (options.noBody) return 'HEAD';
  if (stateOf(transfer).becameGet) return 'GET';
  if (options.upload) return 'PUT';
  return transfer.upload === undefined ? 'GET' : 'POST';
}

export function methodOf(transfer: Transfer, kind: RequestKind): string {
  const { method, keepMethod } = transfer.options;
  if (method === undefined || (stateOf(transfer).becameGet && !keepMethod)) return kind;
  return isIdempotentMethod(method) ? method : requestWord(method, 'the method');
}

import type { Transfer } from '../../../include-types/index.js';
import { requestWord } from '../../wire/http/fields.js';
import { isIdempotentMethod } from '../../wire/http/semantics.js';
import { recall } from './memory.js';

/** What a request does, whatever the user's `method` calls it. */
export type Action = 'GET' | 'HEAD' | 'POST' | 'PUT';

export function actionOf(transfer: Transfer): Action {
  const { options } = transfer;
  if (options.noBody) return 'HEAD';
  if (recall(transfer).becameGet) return 'GET';
  if (options.upload) return 'PUT';
  return transfer.upload === undefined ? 'GET' : 'POST';
}

export function methodOf(transfer: Transfer, action: Action): string {
  const { method, keepMethod } = transfer.options;
  if (method === undefined || (recall(transfer).becameGet && !keepMethod)) return action;
  return isIdempotentMethod(method) ? method : requestWord(method, 'the method');
}

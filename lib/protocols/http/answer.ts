import { type BodyEncodings, Code, type Transfer } from '../../../include-types/index.js';
import { TransferError } from '../../errors/transfer-error.js';
import { listMembers } from '../../wire/http/headers.js';
import { excerpt } from '../../wire/http/latin1.js';
import { downloadOffset, failsTimeCondition, isAlreadyWhole, lastModified } from './conditions.js';
import type { OutgoingRequest } from './request.js';
import { hasBody, type ReceivedHead } from './wire.js';

/** Hands over the head of the response that ends a transfer. Returns whether its body is wanted too. */
export function beginAnswer(transfer: Transfer, request: OutgoingRequest, head: ReceivedHead): boolean {
  const { options } = transfer;
  const { status } = head;
  const offset = request.action === 'GET' && !request.headOnly ? downloadOffset(transfer) : 0;
  if (options.fileTime) transfer.note({ fileTime: lastModified(head) });
  if (options.failOnError && status >= 400 && !(status === 416 && offset > 0)) {
    throw new TransferError(Code.HttpReturnedError, `the server answered with status ${status}`);
  }
  if (status === 304 || (status === 412 && options.timeCondition)) transfer.note({ conditionUnmet: true });

  if (!hasBody(request, head)) transfer.beginBody(0);
  else if (offset > 0 && isAlreadyWhole(head, offset)) return withoutBody(transfer);
  else if (request.action === 'GET' && failsTimeCondition(transfer, head)) {
    transfer.status = 304;
    transfer.note({ conditionUnmet: true });
    return withoutBody(transfer);
  } else {
    const counted = !head.chunked && head.transferCodings.length === 0;
    transfer.beginBody(counted ? head.contentLength : undefined, encodingsOf(transfer, head));
  }
  return true;
}

function withoutBody(transfer: Transfer): false {
  transfer.beginBody(0);
  return false;
}

function encodingsOf({ options }: Transfer, { headers, transferCodings }: ReceivedHead): BodyEncodings | undefined {
  if (options.raw) return undefined;
  if (transferCodings.length > 0 && !options.transferDecompress) {
    const message = `the transfer encoding ${excerpt(transferCodings[0])} was not asked for (transferDecompress)`;
    throw new TransferError(Code.BadContentEncoding, message);
  }
  const content = options.decompress ? headers.get('content-encoding') : undefined;
  if (content === undefined && transferCodings.length === 0) return undefined;
  return { transfer: transferCodings, content: listMembers(content ?? '') };
}

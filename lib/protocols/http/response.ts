import { type BodyEncodings, Code, type Transfer } from '../../../include-types/index.js';
import { resumeOf } from '../../body/whole.js';
import { TransferError } from '../../errors/transfer-error.js';
import { listMembers } from '../../wire/http/headers.js';
import { excerpt } from '../../wire/http/latin1.js';
import { failsTimeCondition, lastModified } from './conditions.js';
import type { OutgoingRequest } from './request.js';
import { type BodyUse, bytesToCome, checkResumed } from './resume.js';
import { hasBody, lengthOf, type ReceivedHead } from './wire.js';

/** Hands over the head of the response that ends a transfer, unless a resumed download has to ask again. */
export function beginResponse(transfer: Transfer, request: OutgoingRequest, head: ReceivedHead): BodyUse {
  const { options } = transfer;
  const { status } = head;
  const resume = request.headOnly ? undefined : resumeOf(transfer);
  if (options.fileTime) transfer.note({ fileTime: lastModified(head) });
  if (options.failOnError && status >= 400 && !(status === 416 && resume?.hasPart)) {
    throw new TransferError(Code.HttpReturnedError, `the server answered with status ${status}`);
  }
  if (status === 304 || (status === 412 && options.timeCondition)) transfer.note({ conditionUnmet: true });

  const bodiless = !hasBody(request, head);
  if (resume !== undefined && (status !== 304 || resume.begun)) {
    const use = checkResumed(transfer, request, head, bodiless ? undefined : encodingsOf(transfer, head));
    if (use === 'piece') transfer.beginBody(bytesToCome(transfer, head));
    else if (use === 'nothing') transfer.beginBody(0);
    if (use !== 'body') return use;
  }
  if (bodiless) transfer.beginBody(0);
  else if (request.kind === 'GET' && failsTimeCondition(transfer, head)) {
    transfer.status = 304;
    transfer.note({ conditionUnmet: true });
    transfer.beginBody(0);
    return 'nothing';
  } else transfer.beginBody(lengthOf(head), encodingsOf(transfer, head));
  return 'body';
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

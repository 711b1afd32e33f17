import { Code, type Transfer } from '../../../include-types/index.js';
import { TransferError } from '../../errors/transfer-error.js';
import { formatHttpDate, parseDate } from '../../wire/date.js';
import { field, trustedField } from '../../wire/http/fields.js';
import type { RequestBuilder } from './request-builder.js';
import { askForRest } from './resume.js';
import type { ReceivedHead } from './wire.js';

/** Asks for a part of the resource, or says which part of it the upload is (RFC 9110, section 14). */
export function addRange(transfer: Transfer, request: RequestBuilder): void {
  const { resumeFrom, upload } = transfer;
  const { range } = transfer.options;
  if (resumeFrom === undefined && range === undefined) return;
  if (request.kind === 'GET' || request.kind === 'HEAD') {
    if (!askForRest(transfer, request) && range) request.add(field('Range', `bytes=${range}`));
  } else if (!resumeFrom) {
    if (range !== undefined) request.add(field('Content-Range', `bytes ${range}/${upload?.size ?? '*'}`));
  } else if (upload?.size) {
    // HTTP has no way to ask how much the server has, so `'auto'` sends it all.
    request.add(trustedField('Content-Range', `bytes ${uploadOffset(transfer)}-${upload.size - 1}/${upload.size}`));
  }
}

export function addConditions(transfer: Transfer, request: RequestBuilder): void {
  const { timeCondition, ifNoneMatch } = transfer.options;
  if (timeCondition !== undefined) {
    const { modifiedSince, unmodifiedSince } = timeCondition;
    if (modifiedSince) request.add(trustedField('If-Modified-Since', formatHttpDate(modifiedSince)));
    if (unmodifiedSince) request.add(trustedField('If-Unmodified-Since', formatHttpDate(unmodifiedSince)));
  }
  if (ifNoneMatch !== undefined) request.add(field('If-None-Match', ifNoneMatch));
}

/** Where in its source the upload starts. */
export function uploadOffset({ resumeFrom, upload }: Transfer): number {
  if (typeof resumeFrom !== 'number' || resumeFrom === 0 || upload === undefined) return 0;
  if (upload.size === undefined) {
    throw new TransferError(Code.RangeError, 'an upload of unknown size cannot be resumed in HTTP');
  }
  if (resumeFrom < upload.size) return resumeFrom;
  throw new TransferError(Code.PartialFile, `nothing is left to upload from byte ${resumeFrom} of ${upload.size}`);
}

export function lastModified({ headers }: ReceivedHead): Date | undefined {
  const text = headers.get('last-modified');
  return text === undefined ? undefined : parseDate(text);
}

/** For servers that take no notice of a time condition: whether their own Last-Modified fails it. */
export function failsTimeCondition(transfer: Transfer, head: ReceivedHead): boolean {
  const { timeCondition, range } = transfer.options;
  if (timeCondition === undefined || range !== undefined || transfer.resumeFrom || head.status >= 300) return false;
  const time = lastModified(head);
  if (time === undefined) return false;
  const { modifiedSince, unmodifiedSince } = timeCondition;
  return (
    (modifiedSince !== undefined && time <= modifiedSince) || (unmodifiedSince !== undefined && time > unmodifiedSince)
  );
}

import { Code, type Transfer } from '../../include-types/index.js';
import { resumeOf } from '../body/whole.js';
import { TransferError } from '../errors/transfer-error.js';

/** The part of a file to fetch: at most `limit` bytes from `offset`, which counts from the end if it is negative. */
interface ByteRange {
  readonly offset: number;
  readonly limit: number;
}

/** What `resumeFrom` or `range` asks for, in a protocol that takes one range. */
export function requestedRange(transfer: Transfer): ByteRange {
  const { options, target } = transfer;
  const { range } = options;
  const position = resumeOf(transfer)?.position;
  if (position) return { offset: position, limit: Infinity };
  if (range === undefined) return { offset: 0, limit: Infinity };
  const [, first, last] = /^(\d{0,15})-(\d{0,15})$/.exec(range.trim()) ?? [];
  const offset = first ? Number(first) : -Number(last);
  const limit = !first ? Number(last) : last ? Number(last) - offset + 1 : Infinity;
  if (limit > 0) return { offset, limit };
  const protocol = target.origin.scheme.toUpperCase();
  throw new TransferError(
    Code.RangeError,
    `${protocol} takes one range, such as 0-499, 500- or -500, and not "${range}"`,
  );
}

/** For a body that cannot start at an offset, and so would be appended whole to the partial download. */
export function checkNotResumed(transfer: Transfer, what: string): void {
  if (resumeOf(transfer)?.hasPart) throw new TransferError(Code.BadDownloadResume, `${what} cannot be resumed`);
}

/** Where the requested range lies in a file of `size`. One whose size is 0 may yet have content, as in /proc. */
export function resolveRange(transfer: Transfer, size: number | undefined): [start: number, end: number] {
  const { offset, limit } = requestedRange(transfer);
  // A range from the end that is longer than the file is all of the file.
  const fitted = size === undefined ? offset : Math.max(offset, -size);
  const problem = offsetProblem(fitted, size);
  if (problem) throw new TransferError(Code.BadDownloadResume, problem);
  const start = offset < 0 ? size! + fitted : offset;
  return [start, Math.min(start + limit, size || Infinity)];
}

/** Why a download cannot start at this offset of a `ByteRange`, if it cannot. */
export function offsetProblem(offset: number, size: number | undefined): string | undefined {
  if (size === undefined) {
    return offset < 0 ? 'the server does not tell the size, which a range from the end needs' : undefined;
  }
  return Math.abs(offset) > size ? `the offset ${offset} is outside the file, which has ${size} bytes` : undefined;
}

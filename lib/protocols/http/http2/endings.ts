import { Code } from '../../../../include-types/index.js';
import { TransferError } from '../../../errors/transfer-error.js';
import { NotProcessed } from '../wire.js';
import { ErrorCode, errorName } from './errors.js';

// What it means for a transfer when the server ends its stream early. `answered` is whether its head had come.

export interface GoAway {
  readonly lastStreamId: number;
  readonly reason: number;
  /** The name of the reason, with the start of what the server had to add. */
  readonly description: string;
}

/** `busy` is whether the connection has taken other requests. */
export function afterReset(reason: number, answered: boolean, busy: boolean): TransferError {
  const message = `the server reset the HTTP/2 stream with ${errorName(reason)}`;
  if (answered) return new TransferError(reason === ErrorCode.NO_ERROR ? Code.PartialFile : Code.Http2Stream, message);
  if (reason === ErrorCode.REFUSED_STREAM) return new NotProcessed(Code.RecvError, message, 'refused');
  if (reason === ErrorCode.HTTP_1_1_REQUIRED) return new NotProcessed(Code.Http2Stream, message, 'needs-http1');
  // node:http2 sends this while 10 MB of responses wait to go out. It is no promise that the server has not acted.
  if (reason === ErrorCode.ENHANCE_YOUR_CALM && busy) return new NotProcessed(Code.Http2Stream, message, 'overloaded');
  return new TransferError(Code.Http2Stream, message);
}

/** For a stream beyond the last that GOAWAY names. */
export function afterGoAway({ lastStreamId, reason, description }: GoAway, answered: boolean): TransferError {
  const message = `the server gave up the HTTP/2 connection with ${description}`;
  if (answered) return new TransferError(Code.Http2, message);
  if (reason === ErrorCode.NO_ERROR)
    return new NotProcessed(Code.RecvError, message, lastStreamId > 0 ? 'full' : 'closing');
  return new NotProcessed(Code.Http2, message, reason === ErrorCode.HTTP_1_1_REQUIRED ? 'needs-http1' : 'refused');
}

/** For a stream that was still open when the connection closed. Only if `repeatable` may it be sent again. */
export function afterClose(goAway: GoAway | undefined, { answered = false, repeatable = false } = {}): TransferError {
  if (goAway && goAway.reason !== ErrorCode.NO_ERROR) {
    return afterGoAway(goAway, answered || !repeatable || goAway.reason !== ErrorCode.HTTP_1_1_REQUIRED);
  }
  if (answered) return new TransferError(Code.PartialFile, 'the HTTP/2 connection closed before the end of the body');
  return new TransferError(Code.GotNothing, 'the server closed the HTTP/2 connection without a response');
}

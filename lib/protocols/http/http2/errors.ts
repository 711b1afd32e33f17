import { Code } from '../../../../include-types/index.js';
import { TransferError } from '../../../errors/transfer-error.js';

/** The codes of RST_STREAM and GOAWAY (RFC 9113 section 7). */
export const ErrorCode = {
  NO_ERROR: 0,
  PROTOCOL_ERROR: 1,
  INTERNAL_ERROR: 2,
  FLOW_CONTROL_ERROR: 3,
  SETTINGS_TIMEOUT: 4,
  STREAM_CLOSED: 5,
  FRAME_SIZE_ERROR: 6,
  REFUSED_STREAM: 7,
  CANCEL: 8,
  COMPRESSION_ERROR: 9,
  CONNECT_ERROR: 10,
  ENHANCE_YOUR_CALM: 11,
  INADEQUATE_SECURITY: 12,
  HTTP_1_1_REQUIRED: 13,
} as const;

export const errorName = (code: number): string => Object.keys(ErrorCode)[code] ?? `error 0x${code.toString(16)}`;

/** The server broke the protocol. `reason` is the code that it is told. */
export class Http2Error extends TransferError {
  constructor(
    code: Code,
    readonly reason: number,
    what: string,
  ) {
    super(code, `HTTP/2 ${errorName(reason)}: the server sent ${what}`);
  }
}

/** Ends the connection (section 5.4.1). */
export const connectionError = (reason: number, what: string): Http2Error => new Http2Error(Code.Http2, reason, what);

/** Ends one stream (section 5.4.2). */
export const streamError = (reason: number, what: string): Http2Error => new Http2Error(Code.Http2Stream, reason, what);

export const windowOverflow = (code: Code): Http2Error =>
  new Http2Error(code, ErrorCode.FLOW_CONTROL_ERROR, 'credit for a window of 2 GiB or more');

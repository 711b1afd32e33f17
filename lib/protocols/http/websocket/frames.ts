import { Code } from '../../../../include-types/index.js';
import { TransferError } from '../../../errors/transfer-error.js';

// The numbers of RFC 6455, and the frames that a client sends.

export const Opcode = { Continuation: 0, Text: 1, Binary: 2, Close: 8, Ping: 9, Pong: 10 } as const;

export const FINAL = 0x80;
export const MASKED = 0x80;
/** In place of a length: the real one follows, in 16 or in 64 bits. */
export const LENGTH_16 = 126;
export const LENGTH_64 = 127;
export const MAX_CONTROL_BYTES = 125;
const MASK_BYTES = 4;

export const CloseCode = {
  Normal: 1000,
  GoingAway: 1001,
  ProtocolError: 1002,
  /** Stands for a close frame with no code, and is never sent. */
  None: 1005,
  InvalidText: 1007,
  TooBig: 1009,
} as const;

/** Whether a close frame may carry this code (section 7.4, and IANA's additions up to 1014). */
export function isCloseCode(code: number): boolean {
  if (!Number.isInteger(code)) return false;
  return (code >= 1000 && code <= 1003) || (code >= 1007 && code <= 1014) || (code >= 3000 && code <= 4999);
}

/** The server broke the protocol, or a limit. `closeCode` is what it is told. */
export class WebSocketError extends TransferError {
  constructor(
    what: string,
    readonly closeCode: number = CloseCode.ProtocolError,
  ) {
    super(closeCode === CloseCode.TooBig ? Code.TooLarge : Code.RecvError, `the WebSocket server sent ${what}`);
  }
}

/** A frame with a masked copy of `payload`. `first` is its opcode, with `FINAL` if that applies. */
export function encodeFrame(first: number, payload: Buffer, mask: number): Buffer {
  const { length } = payload;
  const lengthBytes = length < LENGTH_16 ? 0 : length <= 0xffff ? 2 : 8;
  const maskAt = 2 + lengthBytes;
  const start = maskAt + MASK_BYTES;
  const frame = Buffer.allocUnsafe(start + length);
  const view = new DataView(frame.buffer, frame.byteOffset, frame.length);
  frame[0] = first;
  frame[1] = MASKED | (lengthBytes === 0 ? length : lengthBytes === 2 ? LENGTH_16 : LENGTH_64);
  if (lengthBytes === 2) view.setUint16(2, length);
  else if (lengthBytes === 8) view.setBigUint64(2, BigInt(length));
  view.setInt32(maskAt, mask, true);
  frame.set(payload, start);

  let at = start;
  for (; at + MASK_BYTES <= frame.length; at += MASK_BYTES) view.setInt32(at, view.getInt32(at, true) ^ mask, true);
  for (let rest = mask; at < frame.length; rest >>= 8) frame[at++] ^= rest;
  return frame;
}

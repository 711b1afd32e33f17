import type { Body, RepeatableBody, SizedBody } from '../../include-types/index.js';
import { isArrayBuffer, isBlob, isChunks, isMime } from '../checks/body-kinds.js';

export const BODY_KINDS =
  'a string, bytes, a Blob, URLSearchParams, FormData, a Mime, a stream, an iterable, a function, ' +
  '{ path }, { stream, size } or { open, size }';

/** Whether `value` is a body. A Node stream gets an error listener, so that it fails the transfer, not the process. */
export function admitBody(value: unknown): value is Body {
  if (typeof value === 'string' || typeof value === 'function' || ArrayBuffer.isView(value)) return true;
  if (typeof value !== 'object' || value === null) return false;
  if (Array.isArray(value)) return value.every((chunk) => typeof chunk === 'string' || ArrayBuffer.isView(chunk));
  if (isChunks(value)) return admitStream(value);
  if (isMime(value) || isBlob(value) || isArrayBuffer(value)) return true;
  if ('path' in value) return typeof value.path === 'string' && hasOnly(value, 'path');
  const { stream, open, size } = value as Partial<SizedBody & RepeatableBody>;
  const sized = Number.isSafeInteger(size) && size! >= 0;
  if (open) return typeof open === 'function' && (sized || size === undefined) && hasOnly(value, 'open', 'size');
  return sized && hasOnly(value, 'stream', 'size') && admitStream(stream);
}

function admitStream(stream: unknown): boolean {
  if (typeof stream === 'function') return true;
  if (typeof stream !== 'object' || stream === null || ArrayBuffer.isView(stream) || !isChunks(stream)) return false;
  const emitter = stream as Partial<NodeJS.EventEmitter>;
  if (emitter.listeners?.('error').includes(ignoreError) === false) emitter.on?.('error', ignoreError);
  return true;
}

/** The stream keeps its error, and throws it when it is read. */
function ignoreError(): void {}

function hasOnly(value: object, ...keys: string[]): boolean {
  return Object.keys(value).every((key) => keys.includes(key));
}

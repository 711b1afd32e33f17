import type { Body, Chunks, ReadCallback } from '../../../include-types/index.js';
import { isBlob, isChunks, isMime } from '../../body/kinds.js';
import { Mime } from '../../body/mime/mime.js';
import { isObject } from '../../checks/checks.js';
import { NEEDS_LOOP, refuseIfAsync, refuseOption, unlessPromise } from './callbacks.js';

/** A checked body, in a form that cannot leave a transfer waiting for Node's loop. */
export function blockingBody(body: Body, name: string): Body {
  if (typeof body === 'function') return blockingSource(body, name);
  if (typeof body === 'string') return body;
  if (isBlob(body)) return refuseOption(name, 'a Blob or a File (use bytes or { path })');
  if (isChunks(body)) return blockingSource(body, name);
  if (isMime(body)) {
    const parts = body.parts.map((part, at) => ({ ...part, body: blockingBody(part.body, `${name}.parts[${at}]`) }));
    return new Mime(parts, body.options);
  }
  if ('stream' in body) return { stream: blockingSource(body.stream, `${name}.stream`), size: body.size };
  if ('open' in body) return { open: blockingOpen(body.open, `${name}.open`), size: body.size };
  return body;
}

function blockingSource(source: Chunks | ReadCallback, name: string): Chunks | ReadCallback {
  if (isAsync(source)) refuseOption(name, 'a stream or an async iterable');
  if (typeof source !== 'function') return source;
  refuseIfAsync(source, name);
  return (size) => {
    const answer = unlessPromise(source(size), name);
    if (answer !== undefined) return answer;
    throw new TypeError(
      `"${name}" returned undefined, a pause that nothing can end in transferSync (null ends a body)`,
    );
  };
}

function blockingOpen(open: () => Chunks, name: string): () => Chunks {
  refuseIfAsync(open, name);
  return () => {
    const chunks = unlessPromise(open(), name);
    if (!isAsync(chunks)) return chunks;
    // Nobody else holds it, so it would keep its file open, and its error would end the process.
    const stream = chunks as Partial<NodeJS.ReadableStream & { destroy(): void }>;
    stream.on?.('error', () => {});
    stream.destroy?.();
    throw new TypeError(`"${name}" returned a stream or an async iterable, which ${NEEDS_LOOP}`);
  };
}

function isAsync(source: unknown): boolean {
  return isObject(source) && Symbol.asyncIterator in source;
}

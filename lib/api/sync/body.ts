import type { Body, Chunks, ReadCallback } from '../../../include-types/index.js';
import { isBlob, isChunks, isMime, isSearchParams } from '../../checks/body-kinds.js';
import { Mime } from '../../body/mime/mime.js';
import { isSpent, streamSource } from '../../body/reader/streams.js';
import { isObject } from '../../checks/checks.js';
import { NEEDS_LOOP, refuseIfAsync, refuseOption, unlessPromise } from './callbacks.js';

/** A checked body, in a form that cannot leave a transfer waiting for Node's loop. */
export function blockingBody(body: Body, name: string): Body {
  if (typeof body === 'function') return blockingSource(body, name);
  if (typeof body === 'string' || ArrayBuffer.isView(body) || Array.isArray(body)) return body;
  if (isSearchParams(body)) return body;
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
  if (typeof source !== 'function') return blockingIterable(source, name);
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
    if (!isAsync(chunks)) return blockingIterable(chunks, `${name}()`);
    // Nobody else holds it, so it would keep its file open, and its error would end the process.
    const stream = chunks as Partial<NodeJS.ReadableStream & { destroy(): void }>;
    stream.on?.('error', () => {});
    stream.destroy?.();
    throw new TypeError(`"${name}" returned a stream or an async iterable, which ${NEEDS_LOOP}`);
  };
}

/**
 * An iterator's `next` can return a promise too. The engine's own reader goes through `chunks`, and so notes that they
 * are spent. Those that are spent already are left for it to refuse, before it sends anything.
 */
function blockingIterable(chunks: Chunks, name: string): Chunks {
  return isSpent(chunks) ? chunks : { [Symbol.iterator]: () => readWithoutWaiting(chunks, name) };
}

function* readWithoutWaiting(chunks: Chunks, name: string): Generator<Buffer> {
  const pass = streamSource(chunks, undefined).begin(0);
  try {
    for (let chunk; (chunk = unlessPromise(pass.pull(Infinity), `${name}.next`));) yield chunk as Buffer;
  } finally {
    pass.close();
  }
}

function isAsync(source: unknown): boolean {
  return isObject(source) && Symbol.asyncIterator in source;
}

import {
  Code,
  type Chunks,
  type ReadCallback,
  type ReadResult,
  type RepeatableBody,
} from '../../../include-types/index.js';
import { viewOf } from '../../collections/view.js';
import { orUndefined, TransferError } from '../../errors/transfer-error.js';
import { chain } from '../../async/coroutine.js';
import { ignore, isPromise, onRejection } from '../../async/promises.js';
import type { Pass, Source } from './pull.js';

/** The most that a read callback is asked for at once. */
const CALLBACK_BYTES = 64 * 1024;

/** Streams that a transfer has read from. Another transfer would get only what is left of them. */
const spent = new WeakSet<object>();

/** A stream or an iterable, which can be read once. */
export function streamSource(chunks: Chunks, size: number | undefined): Source {
  refuseIfSpent(chunks);
  return { name: 'the body stream', size, endsAtSize: true, begin: () => iterate(chunks, 0) };
}

/** `open` gives a new stream for each pass. */
export function repeatableSource(body: RepeatableBody): Source {
  const begin = (): Pass => {
    const chunks = body.open();
    onRejection(chunks);
    return iterate(chunks, 0);
  };
  return { name: 'the body stream', size: body.size, repeatable: true, endsAtSize: true, begin };
}

export function blobSource(blob: Blob): Source {
  const begin = (offset: number): Pass => iterate((offset > 0 ? blob.slice(offset) : blob).stream(), offset);
  return { name: 'the Blob', size: blob.size, contentType: blob.type || undefined, repeatable: true, begin };
}

export function callbackSource(callback: ReadCallback, size: number | undefined): Source {
  const pull: Pass['pull'] = (wanted) => {
    const answer = callback(Math.min(wanted, CALLBACK_BYTES));
    return isPromise(answer) ? chain(answer, fromAnswer) : fromAnswer(answer);
  };
  return { name: 'the body callback', size, begin: () => ({ start: 0, pull, close: ignore }) };
}

function iterate(chunks: Chunks, start: number): Pass {
  refuseIfSpent(chunks);
  if ('next' in chunks || 'pipe' in chunks || 'getReader' in chunks) spent.add(chunks);
  if ('getReader' in chunks) return readWebStream(chunks as ReadableStream<unknown>, start);
  const iterator = Symbol.asyncIterator in chunks ? chunks[Symbol.asyncIterator]() : chunks[Symbol.iterator]();
  let done: boolean | undefined = false;
  const fromStep = (step: IteratorResult<unknown>): ReadResult => {
    done = step.done;
    return done ? null : copyOf(step.value);
  };
  return {
    start,
    pull() {
      const step = iterator.next();
      return isPromise(step) ? Promise.resolve(step).then(fromStep) : fromStep(step);
    },
    close() {
      if (done) return;
      // `return` waits behind a `next` that is under way, which on a stalled Node stream is for ever.
      if ('destroy' in chunks && typeof chunks.destroy === 'function') chunks.destroy();
      onRejection(orUndefined(() => iterator.return?.()));
    },
  };
}

/** Unlike an iterator, a web stream's reader can cancel while it waits. */
function readWebStream(stream: ReadableStream<unknown>, start: number): Pass {
  const reader = stream.getReader();
  return {
    start,
    pull: () => reader.read().then((step) => (step.done ? null : copyOf(step.value))),
    close: () => void reader.cancel().catch(ignore),
  };
}

export function isSpent(chunks: Chunks): boolean {
  return spent.has(chunks);
}

function refuseIfSpent(chunks: Chunks): void {
  if (!isSpent(chunks)) return;
  throw new TransferError(Code.SendFailRewind, 'the body stream has been read already, and cannot be sent again');
}

function fromAnswer(answer: unknown): ReadResult {
  if (answer === undefined || answer === null) return answer;
  const bytes = copyOf(answer);
  return bytes.length > 0 ? bytes : null;
}

/** A source may fill the same buffer again while its last chunk still waits to be sent. */
function copyOf(chunk: unknown): Buffer {
  if (typeof chunk === 'string') return Buffer.from(chunk);
  if (ArrayBuffer.isView(chunk)) return Buffer.from(viewOf(chunk));
  throw new TypeError(`a chunk must be bytes or a string (got ${chunk === null ? 'null' : typeof chunk})`);
}

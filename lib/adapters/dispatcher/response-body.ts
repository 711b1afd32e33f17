import type { Readable } from 'node:stream';
import { ignore } from '../../async/promises.js';
import type { Controller } from './contract.js';
import { aborted } from './errors.js';

/** So much of an unwanted body is read to keep its connection. */
const DUMP_LIMIT = 128 * 1024;

/** The `body` that `request` gives: a Readable with the methods of a Response. */
export function responseBody(controller: Controller, type: string, highWaterMark: number = 64 * 1024): Readable {
  const { Readable } = process.getBuiltinModule('node:stream');
  const stream: Readable = new Readable({
    highWaterMark,
    read: () => controller.resume(),
    destroy(given, done) {
      const error = given ?? (stream.readableEnded ? null : aborted());
      if (error) controller.abort(error);
      done(error);
    },
  });
  // A body that nobody reads yet must not end the process. It keeps its error for the reader.
  stream.on('error', ignore);

  let taken = false;
  let web: unknown;
  const used = (): boolean => taken || Readable.isDisturbed(stream);
  const bytes = async (): Promise<Uint8Array<ArrayBuffer>> => {
    if (taken || stream.readableDidRead) throw new TypeError('The body has been read already');
    taken = true;
    return new Uint8Array(Buffer.concat(await stream.toArray()));
  };
  const text = async (): Promise<string> => new TextDecoder().decode(await bytes());
  Object.defineProperties(stream, {
    bodyUsed: { get: used },
    body: { get: () => (web ??= Readable.toWeb(stream)) },
  });
  return Object.assign(stream, {
    bytes,
    text,
    json: async (): Promise<unknown> => JSON.parse(await text()),
    arrayBuffer: async () => (await bytes()).buffer,
    blob: async () => new Blob([await bytes()], { type }),
    dump: (options?: DumpOptions) => dump(stream, options),
  });
}

interface DumpOptions {
  limit?: number;
  signal?: AbortSignal;
}

async function dump(stream: Readable, { limit = DUMP_LIMIT, signal }: DumpOptions = {}): Promise<void> {
  if (signal) process.getBuiltinModule('node:stream').addAbortSignal(signal, stream);
  try {
    for await (const chunk of stream) if ((limit -= chunk.length) < 0) break;
  } catch {
    signal?.throwIfAborted();
  }
}

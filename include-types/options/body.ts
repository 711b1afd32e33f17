/**
 * Gives the next bytes of an upload, `size` at most, or `null` or no bytes at the end. `undefined` means none for
 * now: it is asked again after `easy.resume()`.
 */
export type ReadCallback = (size: number) => ReadAnswer | PromiseLike<ReadAnswer>;

type ReadAnswer = Uint8Array | string | null | undefined;

type Chunks = Iterable<Uint8Array | string> | AsyncIterable<Uint8Array | string>;

/** A string is sent as UTF-8. Node streams and web streams count as async iterables. */
export type Body =
  | string
  | ArrayBuffer
  | ArrayBufferView
  | Blob
  | URLSearchParams
  | FormData
  | Chunks
  | ReadCallback
  | { readonly path: string };

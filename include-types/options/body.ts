/**
 * Gives the next bytes of an upload, `size` at most, or `null` or no bytes at the end. `undefined` means none for
 * now: it is asked again after `easy.resume()`.
 */
export type ReadCallback = (size: number) => ReadAnswer | PromiseLike<ReadAnswer>;

type ReadAnswer = Uint8Array | string | null | undefined;

/** Node streams and web streams count as async iterables. */
export type Chunks = Iterable<Uint8Array | string> | AsyncIterable<Uint8Array | string>;

/** A file, read as it is sent. */
export interface FileBody {
  readonly path: string;
}

/** A stream whose size is known ahead. The transfer fails if the stream is shorter or longer. */
export interface SizedBody {
  readonly stream: Chunks | ReadCallback;
  readonly size: number;
}

/** A stream that can be sent more than once, as a redirect or a login may need. */
export interface RepeatableBody {
  /** Gives the body from its start, each time it is called. */
  readonly open: () => Chunks;
  readonly size?: number;
}

/** A string is sent as UTF-8. */
export type Body =
  | string
  | ArrayBuffer
  | ArrayBufferView
  | Blob
  | URLSearchParams
  | FormData
  | MimeBody
  | Chunks
  | ReadCallback
  | FileBody
  | SizedBody
  | RepeatableBody;

/** A `Mime`. */
export interface MimeBody {
  readonly parts: readonly MimePart[];
  readonly options: MimeOptions;
}

export interface MimeOptions {
  /** Default: `multipart/form-data`, or `multipart/mixed` in mail and inside another `Mime`. */
  readonly type?: string;
  /** Write a quote in a name as `\"`, as mail does, and not as `%22`. It holds for nested parts too. */
  readonly backslashEscapes?: boolean;
}

export type MimeEncoder = 'binary' | '8bit' | '7bit' | 'base64' | 'quoted-printable';

export interface MimePart {
  /** The name of the form field. */
  readonly name?: string;
  /** Any body. A `Mime` makes nested parts. */
  readonly body: Body;
  /** Default: the last part of the body's `path`, or the name of a `File`. `null` sends none. */
  readonly filename?: string | null;
  /** The Content-Type. Default: the body's own, or one that the file name suggests. */
  readonly type?: string;
  /** Header lines, such as `Content-ID: <logo>`. One replaces the built-in header of its name. */
  readonly headers?: readonly string[];
  /** The Content-Transfer-Encoding to declare and apply. Default: none. */
  readonly encoder?: MimeEncoder;
}

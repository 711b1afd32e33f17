import type { Connection, DatagramSocket, Dialogue, Listener } from './connection.js';
import type { Files } from './files.js';
import type { Credentials } from './options/auth.js';
import type { DebugKind, HeaderKind } from './options/general.js';
import type { CheckedOptions } from './options/index.js';
import type { Address, IpFamily, Platform } from './platform.js';
import type { ReadResult } from './poll.js';
import type { Redirect, ResponseHead, ResponseHeaders, TransferNotes } from './response.js';
import type { Target } from './target.js';

/** The body to upload, as a handler sees it. Its bytes come from `transfer.read`. */
export interface Upload {
  /** `undefined` if it is not known ahead. */
  readonly size: number | undefined;
  /** The type that the body implies, as a form does. */
  readonly contentType: string | undefined;
  /** Makes the next read start at `offset`. Throws `Code.SendFailRewind` if the source cannot go back there. */
  seek(offset: number): void;
}

/** A transfer, as its protocol handler sees it. */
export interface Transfer {
  readonly id: number;
  readonly options: CheckedOptions;
  readonly platform: Platform;
  /** The platform's files. Where the process has no descriptor left, `open` waits for one. */
  readonly files: Files | undefined;
  /** The URL of this request. */
  readonly target: Target;
  /** The URL that the user gave. */
  readonly firstTarget: Target;
  readonly redirects: readonly Redirect[];
  /** Who to log in as at `target`: from the options, the URL or netrc. */
  readonly credentials: Credentials | undefined;
  /** The offset to resume from: the option's, or the one that the content handler named. */
  readonly resumeFrom: number | 'auto' | undefined;
  /** The handler's own state for this transfer. It lasts through `repeat` and `retry`, also to another scheme. */
  state: unknown;

  // Waiting

  /** The platform's clock at the start of this step. */
  readonly now: number;
  /** Whether `time` has come. */
  reached(time: number): boolean;
  /** As `reached`, for a time-out: it turns true only after I/O that was ready by then has had its turn. */
  missed(time: number): boolean;
  /** Waits for work on Node's own loop. */
  wait<Result>(promise: PromiseLike<Result>): Dialogue<Result>;
  /** Call before a `yield` that waits for the user, so that the wait does not count as a stall of the server's. */
  holdBack(): void;
  /** Has the dialogue resumed soon. Safe to call from anywhere, at any time. */
  wake(): void;
  /** Ends the transfer with an error, from outside its dialogue. */
  fail(error: unknown): void;

  // The response

  status: number;
  reasonPhrase?: string;
  httpVersion: ResponseHead['httpVersion'];
  headers: ResponseHeaders;
  trailers: ResponseHeaders;
  headerBytes: number;
  requestBytes: number;
  note(notes: TransferNotes): void;
  /** Notes that the server has not stalled. A multiplexer calls it; `connection.receive` does so by itself. */
  heard(): void;
  /** Passes a line, with its ending, to `onHeader` and the trace. `undefined` when neither is on. */
  readonly header: ((line: string, kind: HeaderKind) => void) | undefined;
  /** `undefined` unless `onDebug` is set. `write`, `read` and `header` trace by themselves. */
  readonly trace: ((kind: DebugKind, data: string | Buffer) => void) | undefined;
  /**
   * Says that the response in `status` and `headers` is the final one, and how many bytes `write` will get, if known.
   * The first `write`, or the end of the transfer, implies it.
   */
  beginBody(size?: number, encodings?: BodyEncodings): void;
  /** Whether to receive more now. It is false while the transfer is paused, held back, or over its rate. */
  wantsBody(): boolean;
  /** Passes on body bytes, which it only borrows. It takes them even when `wantsBody` is false. */
  write(chunk: Buffer): void;

  // The upload

  readonly upload: Upload | undefined;
  /** The next bytes of the upload, at most `limit`, the caller's to keep. */
  read(limit?: number): ReadResult;
  /**
   * Asks, just before a last and short step that cannot be undone, whether to take it. It is false if the transfer has
   * failed. After true, nothing cuts the transfer short, and it must wait for no socket.
   */
  commit(): boolean;

  // Further requests, once `perform` has returned

  /** Asks for another request: to the same URL, or to one that replaces it without counting as a redirect. */
  repeat(target?: Target): void;
  /** Asks for a request to where the response in `status` points. */
  redirect(target: Target): void;
  /** Asks for the request again, as the server never dealt with it. After `limit` retries, or 5, it throws `error`. */
  retry(error: Error, limit?: number): void;
  /** False at the start of each request. While set, a stale connection (dead with no answer) leads to a `retry`. */
  safeToRetry: boolean;
  /** Parses a URL as this transfer would, relative to `target`. Throws `Code.UrlMalformed`. */
  resolveUrl(reference: string): Target;

  // More of the network

  /** Starts TLS on a connection to the server. It resumes the session of `sessionOf`, if given. */
  startTls(connection: Connection, sessionOf?: Connection): Dialogue;
  /** Goes back to clear text once the server has ended TLS, and with `notify` ends it here too. See `removableTls`. */
  stopTls(connection: Connection, notify: boolean): Dialogue;
  /** Opens a second connection for this request, outside the pool, through the same proxies and `connectTo`. */
  connect(host: string, port: number): Dialogue<Connection>;
  listen(local: Address): Dialogue<Listener>;
  openDatagramSocket(): Dialogue<DatagramSocket>;
  lookup(host: string, port: number, family?: IpFamily): Dialogue<readonly string[]>;
}

/** The codings to undo, each list in the order in which the server applied them, in lower case. */
export interface BodyEncodings {
  readonly transfer: readonly string[];
  readonly content: readonly string[];
}

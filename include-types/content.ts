import type { Files } from './files.js';
import type { Cancel, Platform } from './platform.js';
import type { ResponseHead } from './response.js';

export interface ContentContext {
  readonly platform: Platform;
  /** The platform's files. Where the process has no descriptor left, `open` waits for one. */
  readonly files?: Files;
  /** The transfer's `maxBodyBytes`, if it set one. */
  readonly maxBodyBytes: number | undefined;
  /** The offset at which the body starts when a download is resumed, or else 0. */
  readonly resumeFrom: number;
  /** Set if the body is the whole file, and replaces the part that was to be resumed. See `canRestart`. */
  readonly restarted?: boolean;
  /** Set if the body was not fetched, because of `noBody` or a condition that was not met. It is not an empty one. */
  readonly bodySkipped?: boolean;
  /** Given to `accept` for an HTTP/1 response: the words behind its status, such as `Not Found`. */
  readonly reasonPhrase?: string;
  /** Given to `accept`, for a sink whose `finish` takes a step that cannot be undone. */
  readonly transfer?: {
    /**
     * To be called from `finish`, just before that step. False means that the transfer has failed: leave the step out,
     * and throw. After true, no abort, timeout or `close` changes the result, which is what `finish` makes it.
     */
    commit(): boolean;
  };
}

/** Which responses a content handler takes. Both lists apply to HTTP only, and an absent or empty one accepts all. */
export interface Acceptance {
  /** Statuses, or classes such as `'2xx'`. */
  readonly statuses?: readonly (number | `${1 | 2 | 3 | 4 | 5}xx`)[];
  /** Media types such as `text/html`, whole families such as `image/*`, or suffixes such as `+json`. */
  readonly contentTypes?: readonly string[];
}

/** Decides what becomes of a body. It holds no state of a transfer, so one handler can serve many at once. */
export interface ContentHandler<Content> extends Acceptance {
  /** Set if it can take only one body, as a stream can. A transfer that has reached it is then never retried. */
  readonly singleUse?: boolean;
  /** Set if it always needs Node's event loop, as a stream does. `transferSync` then refuses it at the call. */
  readonly asynchronous?: boolean;
  /** Runs as a transfer starts. Until the function that it returns is called, `fail` ends that transfer at once. */
  watch?(fail: (error: unknown) => void): Cancel;
  /** Set if it can drop the part that it holds. When the remote file has changed, it is then given all of that. */
  readonly canRestart?: boolean;
  /** Set if it opens a file through `context.files`. Its transfer then leaves a descriptor free for that file. */
  readonly opensFile?: boolean;
  /** Runs before the first request. It may name an offset to resume from. */
  prepare?(context: ContentContext): Promise<{ resumeFrom?: number }>;
  /** Called once with the final response, if the lists accept it. Throwing fails the transfer. */
  accept(response: ResponseHead, context: ContentContext): ContentSink<Content>;
}

/** Takes one body. It gets `finish`, or `cleanUp`, or `cleanUp` after a `finish` that failed. */
export interface ContentSink<Content> {
  /** Set if `write` is done with each chunk when it returns. It is then lent the chunk, and nothing is copied. */
  readonly borrowsChunks?: boolean;
  /** The most that it can take. A body that is announced as larger fails at once, with `Code.FileSizeExceeded`. */
  readonly maxBytes?: number;
  /** Set if `cleanUp` may be called while `finish` is under way. Otherwise it is called only if that fails. */
  readonly interruptible?: boolean;
  /** Returning a promise holds back the next chunk until it settles. */
  write(chunk: Buffer): void | Promise<void>;
  finish(): Content | Promise<Content>;
  /**
   * The transfer failed or was removed. What this returns becomes the `content` of the error's response, unless it is
   * a promise: the promise of the transfer then rejects only once that has settled.
   */
  cleanUp?(error: Error): unknown;
}

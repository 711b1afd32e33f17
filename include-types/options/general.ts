import type { ContentHandler } from '../content.js';
import type { FileVersion } from '../response.js';
import type { Share } from '../share.js';
import type { Body } from './body.js';

/** A `Url` or a WHATWG `URL`. */
export interface UrlObject {
  readonly href: string;
}

/** `'reply'` is a line of a command-and-reply protocol; `'connect'` is from a proxy's answer to CONNECT. */
export type HeaderKind = 'header' | 'informational' | 'trailer' | 'connect' | 'reply';

export type DebugKind = 'text' | 'header-in' | 'header-out' | 'data-in' | 'data-out';

export interface Progress {
  readonly downloaded: number;
  readonly downloadSize: number | undefined;
  readonly uploaded: number;
  readonly uploadSize: number | undefined;
}

/** The part of a `pino` logger that is used. */
export interface Logger {
  debug(fields: object, message: string): void;
  info(fields: object, message: string): void;
  warn(fields: object, message: string): void;
}

/** Options that mean the same for every protocol. */
export interface GeneralOptions<Content> {
  /** What to transfer. Without a scheme, one is guessed from the host name. */
  url?: string | UrlObject;
  /** The scheme of a `url` that has none. */
  defaultScheme?: string;
  /** Leave `.` and `..` in the path. */
  pathAsIs?: boolean;
  /** The only schemes that may be used, on any hop. Default: all. */
  allowedSchemes?: readonly string[];
  /** The HTTP or RTSP method, or the command that replaces the usual one in FTP and mail. */
  method?: string;
  /** What to send. HTTP posts it; the other protocols upload it. */
  body?: Body;
  /** Send `body` as a file, not as a form: with PUT in HTTP. */
  upload?: boolean;
  /** Turn each lone LF of the upload into CRLF. */
  crlf?: boolean;
  /** Ask about the resource without fetching it: HEAD in HTTP, size and time in FTP and FILE. */
  noBody?: boolean;
  /** The bytes to fetch, such as `0-499`, `500-` or `-500`. HTTP takes several, with commas. */
  range?: string;
  /** The offset to resume from: in `body` if there is one, where `'auto'` asks the server how much it has. */
  resumeFrom?: number | 'auto';
  /** The `info.fileVersion` of the transfer that left the part. A file that has changed since is not added to it. */
  resumeVersion?: FileVersion;
  /** Transfer only if the remote file has, or has not, changed since then. See `info.conditionUnmet`. */
  timeCondition?: { modifiedSince?: Date; unmodifiedSince?: Date };
  /** Find out when the remote file was last changed, for `info.fileTime`. */
  fileTime?: boolean;
  /** List only names, or do not fetch the message, in FTP, SFTP, FILE and POP3. */
  listOnly?: boolean;
  /** Upgrade FTP, mail and LDAP to TLS: `'try'` goes on in clear text if the server will not, `'require'` fails. */
  startTls?: 'try' | 'require';
  /** Take no notice of the size that the server announces, and read until it closes. */
  ignoreContentLength?: boolean;

  /** What becomes of the body. Default: its bytes whatever the status, or nothing when `onData` is set. */
  content?: ContentHandler<Content>;
  /** Receives each piece of the body, decoded. Returning a promise holds back the next until it settles. */
  onData?: (chunk: Buffer) => unknown;
  /** Lend each chunk to `onData` for the length of the call, instead of copying it. */
  borrowChunks?: boolean;
  /**
   * Called before each request asks for a connection: the first, a redirect, a retry. Returning a promise holds the
   * request back, and no timeout counts meanwhile. A throw ends the transfer.
   */
  beforeRequest?: (url: string) => unknown;
  /** Called when a request has got its connection, and is about to be sent. */
  onRequest?: (url: string) => void;
  /** Receives each line of every response head as it came, in latin1, with its line ending. */
  onHeader?: (line: string, kind: HeaderKind) => void;
  /** Called when the counts have changed, and once a second when they have not. */
  onProgress?: (progress: Progress) => void;
  /** Receives what curl's verbose mode shows, credentials included. A buffer is only lent. */
  onDebug?: (kind: DebugKind, data: Buffer) => void;
  /** Logs state changes and failures, without credentials. `true` makes a `pino` logger on standard error. */
  logger?: Logger | boolean;

  /** Limit on the whole transfer, from when it leaves the queue. Default, and 0: none. */
  timeoutMs?: number;
  /** Limit on making a connection, with its look-up, handshakes and login. Default: 300,000. */
  connectTimeoutMs?: number;
  /** Limit on the wait in the queue. Default, and 0: none. */
  queueTimeoutMs?: number;
  /** Limit on a silence in both directions. Time spent paused or held back does not count. Default, and 0: none. */
  stallTimeoutMs?: number;
  /** Limit on the wait for each reply in a command-and-reply protocol. Default: 60,000. */
  replyTimeoutMs?: number;
  /** Fail when the body moves more slowly than `bytesPerSecond` for `durationMs`. */
  lowSpeed?: { bytesPerSecond: number; durationMs: number };
  /** The most body bytes to receive each second. */
  maxReceiveRate?: number;
  /** The most body bytes to send each second. */
  maxSendRate?: number;
  /**
   * Limit on the body, counted after decoding, and on encoded data that gives nothing. Default: 256 MiB for a body held
   * in memory, otherwise none.
   */
  maxBodyBytes?: number;
  /** Cancels the transfer, with `Code.AbortedByCallback`. */
  signal?: AbortSignal;
  /** Higher goes first in the queue. Default: 0. */
  priority?: number;
  /** Cookies, DNS answers, TLS sessions, HSTS and Alt-Svc entries to use together with other handles. */
  share?: Share;
}

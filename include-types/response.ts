import type { TlsInfo } from './platform.js';

/** Header fields in the order of their arrival. Names match in any case. Values are latin1, with folded lines joined. */
export interface ResponseHeaders extends Iterable<[name: string, value: string]> {
  /** The values of all fields with this name, joined by `, `. */
  get(name: string): string | undefined;
  getAll(name: string): string[];
  has(name: string): boolean;
}

/** What is known of a response before its body. */
export interface ResponseHead {
  /** The HTTP status, or the last reply code of another protocol; 0 where there is none. */
  readonly status: number;
  /** The URL that answered, after any redirects. */
  readonly url: string;
  /** `undefined` unless the answer came by HTTP. */
  readonly httpVersion: '0.9' | '1.0' | '1.1' | '2' | undefined;
  readonly headers: ResponseHeaders;
}

export interface TransferResponse<Content = Buffer> extends ResponseHead {
  /** What the content handler made of the body. */
  readonly content: Content;
  readonly trailers: ResponseHeaders;
  readonly info: TransferInfo;
}

/**
 * Milliseconds from when the transfer was added to the end of each step of its last request. They never go down in
 * this order: a step that was not needed, or not reached, has the time of the one before.
 */
export interface Timings {
  readonly queue: number;
  /** The start of the last request, after any redirects. */
  readonly redirect: number;
  readonly dns: number;
  readonly connect: number;
  readonly tls: number;
  /** The connection is ready for the request, after any greeting and login. */
  readonly ready: number;
  /** The last of the request has gone out. It alone is outside the order, as a server may answer before that. */
  readonly sent: number;
  readonly firstByte: number;
  readonly total: number;
}

export interface Redirect {
  /** The URL that answered with a redirect. */
  readonly url: string;
  readonly status: number;
}

/** What tells one version of a remote file from another, as far as the server says. It can be stored as JSON. */
export interface FileVersion {
  /** The size of the whole file. */
  readonly size?: number;
  /** HTTP's entity tag, with its quotes. */
  readonly etag?: string;
  /** When the file was last changed, as an HTTP date. */
  readonly lastModified?: string;
}

/** Facts that only some transfers have. */
export interface TransferNotes {
  /** The method of the last HTTP or RTSP request. */
  readonly method?: string;
  /** The Referer of the last HTTP request. */
  readonly referer?: string;
  /** Where a redirect that was not followed points. */
  readonly redirectUrl?: string;
  /** When the remote file was last changed, if `fileTime` asked for it. */
  readonly fileTime?: Date;
  /** For a download with an offset, even of 0: the version of what has been handed over. See `resumeVersion`. */
  readonly fileVersion?: FileVersion;
  /** Set when `timeCondition` or `ifNoneMatch` kept the body from being sent. */
  readonly conditionUnmet?: boolean;
  /** A content encoding that is not known, and so was left on the body. */
  readonly unknownEncoding?: string;
  /** Set when only the closing of the connection ended the body, so that a body that was cut short looks whole. */
  readonly endedByClose?: boolean;
  /** The status of the proxy's last answer to CONNECT. */
  readonly connectStatus?: number;
  /** The directory in which an FTP or SFTP login started. */
  readonly entryPath?: string;
  /** The RTSP session that the response names. */
  readonly sessionId?: string;
}

export interface TransferInfo extends TransferNotes {
  readonly timings: Timings;
  readonly localAddress: string | undefined;
  readonly localPort: number | undefined;
  readonly remoteAddress: string | undefined;
  readonly remotePort: number | undefined;
  /** Body bytes received, before content decoding. */
  readonly bytesDownloaded: number;
  /** Body bytes sent. */
  readonly bytesUploaded: number;
  /** Bytes of all the response heads. */
  readonly headerBytes: number;
  /** Bytes of all the request heads. */
  readonly requestBytes: number;
  /** The redirects that were followed, oldest first. */
  readonly redirects: readonly Redirect[];
  /** How often a request was repeated because the server never dealt with it. */
  readonly retries: number;
  readonly connectionReused: boolean;
  /** The number of the last connection within its Multi. */
  readonly connectionId: number | undefined;
  /** How many connections the transfer opened, with those whose handshake failed, and FTP's for data. */
  readonly connects: number;
  readonly usedProxy: boolean;
  readonly tls: TlsInfo | undefined;
}

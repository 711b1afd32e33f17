import type { TlsInfo } from './platform.js';

/** Header fields in the order of their arrival. Names match in any case. Values are latin1, with folded lines joined. */
export interface ResponseHeaders extends Iterable<[name: string, value: string]> {
  /** The values of all fields with this name, joined by `, `. */
  get(name: string): string | undefined;
  /** The value of each field with this name, as Set-Cookie needs. */
  getAll(name: string): string[];
  /** Whether there is a field with this name. */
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
  /** The fields of the last response's head. */
  readonly headers: ResponseHeaders;
}

export interface TransferResponse<Content = Buffer> extends ResponseHead {
  /** What the content handler made of the body. */
  readonly content: Content;
  /** The fields that came after the body. */
  readonly trailers: ResponseHeaders;
  /** Times, addresses, counts and other facts of the transfer. */
  readonly info: TransferInfo;
}

/**
 * Milliseconds from when the transfer was added to the end of each step of its last request. They never go down in
 * this order: a step that was not needed, or not reached, has the time of the one before.
 */
export interface Timings {
  /** The wait for a connection, or for room to open one, is over. */
  readonly queue: number;
  /** The start of the last request, after any redirects. */
  readonly redirect: number;
  /** The name has its addresses. */
  readonly dns: number;
  /** The socket has connected. */
  readonly connect: number;
  /** The TLS handshake is done. */
  readonly tls: number;
  /** The connection is ready for the request, after any greeting and login. */
  readonly ready: number;
  /** The last of the request has gone out. It alone is outside the order, as a server may answer before that. */
  readonly sent: number;
  /** The first byte of the answer has come. */
  readonly firstByte: number;
  /** The transfer has ended. */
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
  /** The `Retry-After` of that answer, if it was a refusal. */
  readonly connectRetryAfter?: string;
  /** The directory in which an FTP or SFTP login started. */
  readonly entryPath?: string;
  /** The RTSP session that the response names. */
  readonly sessionId?: string;
}

export interface TransferInfo extends TransferNotes {
  /** When each step ended. */
  readonly timings: Timings;
  /** The IP address of our end of the last connection. */
  readonly localAddress: string | undefined;
  /** The port of our end. */
  readonly localPort: number | undefined;
  /** The IP address of its other end: the proxy's, if there is one. */
  readonly remoteAddress: string | undefined;
  /** The port of the other end. */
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
  /** Whether the last request went over a connection that was open already. */
  readonly connectionReused: boolean;
  /** The number of the last connection within its Multi. */
  readonly connectionId: number | undefined;
  /** How many connections the transfer opened, with those whose handshake failed, and FTP's for data. */
  readonly connects: number;
  /** Whether the last request went through a proxy. */
  readonly usedProxy: boolean;
  /** What TLS agreed on, if it was used. */
  readonly tls: TlsInfo | undefined;
}

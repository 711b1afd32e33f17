/**
 * An object, pairs (a `Headers` or a `Map` too), or raw lines. A header replaces the built-in one of its name.
 * `null`, or the raw line `Name:`, removes that. An empty value, or the raw line `Name;`, is sent empty.
 */
export type RequestHeaders =
  | Readonly<Record<string, string | number | readonly string[] | null | undefined>>
  | Iterable<readonly [name: string, value: string | null] | string>;

/** `RequestHeaders` once they are checked. */
export type HeaderList = readonly (readonly [name: string, value: string | null])[];

/** Options for HTTP. */
export interface HttpOptions {
  /** Headers to add, replace or remove. */
  headers?: RequestHeaders;
  /** Default: HTTP/2 where TLS offers it, otherwise 1.1. `'2'` also tries the h2c upgrade. */
  httpVersion?: '1.0' | '1.1' | '2' | '2-prior-knowledge';
  /** The User-Agent, or `''` for none. Default: `hawser/` and the version. */
  userAgent?: string;
  /** The Referer. */
  referer?: string;
  /** Set the Referer on each redirect. */
  autoReferer?: boolean;
  /** What to put in the request line in place of the URL's path, such as `*`. */
  requestTarget?: string;
  /** Fail with `Code.HttpReturnedError` on a status of 400 or more, without reading the body. */
  failOnError?: boolean;
  /** An ETag that you hold: the body comes only if it differs. See `info.conditionUnmet`. */
  ifNoneMatch?: string;
  /** Follow redirects. */
  followRedirects?: boolean;
  /** The most redirects to follow. Default: 30. */
  maxRedirects?: number;
  /** The schemes that a redirect may lead to. Default: HTTP, HTTPS, FTP and FTPS. */
  redirectSchemes?: readonly string[];
  /** The statuses after which a POST stays a POST. */
  keepPostOn?: readonly (301 | 302 | 303)[];
  /** Send `method` on every hop, even where the redirect calls for GET, as `curl -X -L` does. */
  keepMethod?: boolean;
  /** @internal For the command's `--follow`: a redirect takes a request with `body` for a POST, whatever its `method`. */
  redirectAsPost?: boolean;
  /** Ask for a compressed body, and decode it. A list names the encodings to ask for. */
  decompress?: boolean | readonly string[];
  /** Ask for a compressed transfer encoding, and decode it. */
  transferDecompress?: boolean;
  /** Leave all encodings on the body, the chunked one too. */
  raw?: boolean;
  /** Keep the cookies that servers set, and send them back: in `share`, or else in a jar of the handle's own. */
  cookies?: boolean;
  /** Cookies to send besides, as `name=value; other=value`. */
  cookie?: string;
  /** How long to wait for `100 Continue` before sending the body anyway. Default: 1,000. */
  expectContinueMs?: number;
  /** Fields to send after a chunked or HTTP/2 body. Called when the body has ended. */
  trailers?: () => RequestHeaders;
  /** Stop the upload once the response is complete, even if its status is a success. */
  endWithResponse?: boolean;
  /** Accept an answer with no head at all. */
  allowHttp09?: boolean;
  /** Limit on one line of a response head. Default: 100 KiB. */
  maxHeaderLineBytes?: number;
  /** Limit on the heads of one response, with its 1xx heads and trailers. Default: 300 KiB. */
  maxHeaderBytes?: number;
  /** Limit on the fields of one response. Default: 5,000. */
  maxHeaderFields?: number;
  /** Repeat even a request that is not idempotent when a reused connection turns out to be stale. */
  retryUnsafe?: boolean;
  /** With `false`, a stale connection or a refused stream fails the transfer, and a 417 is its response. Default: `true`. */
  autoRetry?: boolean;
  /** Succeed when the connection closes inside the response head, as libcurl can. */
  allowCutHead?: boolean;
  /** As libcurl, fail on an unknown content encoding, a second gzip member, or junk after a compressed body. */
  strictEncoding?: boolean;
}

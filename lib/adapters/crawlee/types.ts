// Crawlee's `BaseHttpClient`, declared by its shape so that neither the build nor a user needs a package for it.
import type { Readable } from 'node:stream';

/** Fields by their names in lower case, as Node's `http` has them. */
export type CrawleeHeaders = Record<string, string | string[] | undefined>;

/** The body that each `responseType` gives. */
export interface CrawleeBodies {
  text: string;
  json: unknown;
  buffer: Buffer;
}

/** A URL and got's options, as Crawlee hands them to a client. */
export interface CrawleeRequest<Type extends keyof CrawleeBodies = keyof CrawleeBodies> {
  [option: string]: unknown;
  url: string | URL;
  responseType?: Type;
}

export interface CrawleeResponse {
  request: { url: string | URL };
  /** The URL that answered. */
  url: string;
  /** Where each redirect led. */
  redirectUrls: URL[];
  statusCode: number;
  statusMessage: string;
  /** Whether the status is 2xx or 304, or any 3xx if redirects are not followed. */
  ok: boolean;
  httpVersion: string;
  headers: CrawleeHeaders;
  rawHeaders: string[];
  /** Whether the whole body has come. Only then are `trailers`, `rawTrailers` and `ip` set. */
  complete: boolean;
  trailers: CrawleeHeaders;
  rawTrailers: string[];
  ip?: string;
}

export interface CrawleeProgress {
  /** From 0 to 1. */
  percent: number;
  transferred: number;
  total?: number;
}

export interface CrawleeStreamResponse extends CrawleeResponse {
  stream: Readable;
  downloadProgress: CrawleeProgress;
  uploadProgress: CrawleeProgress;
}

/** Called before each redirect is followed. It may change `next`. */
export type CrawleeRedirectHandler = (
  response: CrawleeResponse,
  next: { url: string | URL; headers: CrawleeHeaders },
) => unknown;

/** What a crawler takes as its `httpClient`. */
export interface CrawleeHttpClient {
  /** Gives the response with its whole body. */
  sendRequest<Type extends keyof CrawleeBodies = 'text'>(
    request: CrawleeRequest<Type>,
  ): Promise<CrawleeResponse & { body: CrawleeBodies[Type]; rawBody: Buffer }>;
  /** Gives the response as soon as its head has come. */
  stream(request: CrawleeRequest, onRedirect?: CrawleeRedirectHandler): Promise<CrawleeStreamResponse>;
}

/** Makes a browser's headers, as the `HeaderGenerator` of the package `header-generator` does. */
export interface CrawleeHeaderGenerator {
  getHeaders(options: Record<string, unknown>): Record<string, string>;
}

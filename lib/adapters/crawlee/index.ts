import type { Multi, TransferOptions } from '../../index.js';
import { checkAdapterOptions, TRANSPORT_OPTIONS } from '../options.js';
import { BrowserHeaders } from './browser-headers.js';
import { HttpClient } from './client.js';
import { headerGeneratorCheck } from './request.js';
import type { CrawleeHeaderGenerator, CrawleeHttpClient } from './types.js';

export type { CrawleeHttpClient } from './types.js';

const TAKEN = [...TRANSPORT_OPTIONS, 'userAgent' as const];

/** Options for every transfer of a crawler, such as `allowAddress`, `tls` and `dns`. */
export interface HttpClientOptions extends Pick<TransferOptions, (typeof TAKEN)[number]> {
  /** The Multi whose connections it uses. Default: the one behind `transfer`. */
  multi?: Multi;
  /** Gives each session a browser's headers. Default: none, so requests have hawser's own. */
  headerGenerator?: CrawleeHeaderGenerator;
}

/** An `httpClient` for Crawlee's crawlers. */
export function createHttpClient({ headerGenerator, ...options }: HttpClientOptions = {}): CrawleeHttpClient {
  if (headerGenerator !== undefined) headerGeneratorCheck(headerGenerator, 'headerGenerator');
  return new HttpClient(checkAdapterOptions('createHttpClient', TAKEN, options), new BrowserHeaders(headerGenerator));
}

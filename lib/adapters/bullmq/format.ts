// The format of jobs in Redis, which outlive the release that wrote them. Its fields are its own, and not the
// options of a transfer. Any change to them needs a new version, and a reader for each older one.
import { createHash } from 'node:crypto';
import { isUint8Array } from 'node:util/types';
import type { JobsOptions } from 'bullmq';
import { delayCheck } from '../../batch/settings.js';
import { boolean, oneOf, ownGroup, satisfying, string } from '../../checks/checks.js';
import type { TransferOptions, TransferResponse, UrlObject } from '../../index.js';

/** What a job can ask for. All else, credentials included, belongs in the `defaults` of the workers. */
export interface JobRequest {
  url: string | UrlObject;
  method?: string;
  headers?: Readonly<Record<string, string>>;
  body?: string | Uint8Array;
  followRedirects?: boolean;
  timeoutMs?: number;
  maxBodyBytes?: number;
  /** Any JSON of your own, such as the depth of a crawl. */
  meta?: unknown;
}

/** The `data` of a job. */
export interface StoredRequest extends Readonly<JobRequest> {
  readonly version: 1;
  readonly url: string;
  /** In Base64. */
  readonly body?: string;
}

/** The `returnvalue` of a job, unless the worker has `onResponse`. */
export interface StoredResponse {
  readonly version: 1;
  /** The URL that answered. */
  readonly url: string;
  readonly status: number;
  readonly headers: readonly (readonly [name: string, value: string])[];
  /** In Base64. */
  readonly body: string;
}

const isText = (value: unknown): value is string => typeof value === 'string';
const isPlain = (value: unknown): value is object => Object.prototype.toString.call(value) === '[object Object]';

const checkVersion1 = ownGroup<StoredRequest>({
  version: oneOf(1),
  url: satisfying('a string, a Url or a URL', isText),
  method: string,
  headers: satisfying('an object of strings', (value) => isPlain(value) && Object.values(value).every(isText)),
  body: satisfying(
    'a string or bytes, stored in Base64',
    (value) => isText(value) && base64(Buffer.from(value, 'base64')) === value,
  ),
  followRedirects: boolean,
  timeoutMs: delayCheck,
  // Not `integer`, which takes Infinity: JSON has none.
  maxBodyBytes: satisfying('a whole number, 0 or more', (value) => Number.isInteger(value) && Number(value) >= 0),
  meta: (value) => value,
});

/**
 * A job for `queue.addBulk`. It has three attempts, and a GET or HEAD has an id that BullMQ de-duplicates by.
 * `options` are BullMQ's, and override these.
 */
export function transferJob(
  request: string | UrlObject | JobRequest,
  options: JobsOptions = {},
): { name: string; data: StoredRequest; opts: JobsOptions } {
  const given: JobRequest = isPlain(request) && 'url' in request ? request : { url: request as UrlObject };
  const { url, body } = given;
  const data = checked({
    version: 1,
    ...given,
    url: isText(url) ? url : url?.href,
    ...((isText(body) || isUint8Array(body)) && { body: base64(body) }),
  });
  const backoff = { type: 'exponential', delay: 1000, jitter: 0.5 };
  return { name: 'transfer', data, opts: { jobId: idOf(data), attempts: 3, backoff, ...options } };
}

/** The transfer that a job's data asks for. Throws a TypeError if it is no such job. */
export function openJob(data: unknown): TransferOptions<never> & { url: string } {
  const { url, method, headers, body, followRedirects, timeoutMs, maxBodyBytes } = checked(data);
  return {
    ...{ url, method, headers, followRedirects, timeoutMs, maxBodyBytes },
    body: body === undefined ? undefined : Buffer.from(body, 'base64'),
    noBody: method === 'HEAD' || undefined,
  };
}

export function storedResponse({ url, status, headers, content }: TransferResponse<unknown>): StoredResponse {
  return { version: 1, url, status, headers: [...headers], body: base64(content as Buffer) };
}

function checked(data: unknown): StoredRequest {
  if (!isPlain(data) || !('version' in data)) throw new TypeError('The job has no "version". Make it with transferJob');
  if (data.version !== 1) {
    throw new TypeError(`The job is in format ${JSON.stringify(data.version)}, and this hawser reads format 1`);
  }
  const stored = checkVersion1(data, '');
  if (stored.url === undefined) throw new TypeError('The job has no "url"');
  return stored;
}

/** Two equal POSTs may both be meant, so they get none. */
function idOf({ url, method = 'GET', headers = {}, body }: StoredRequest): string | undefined {
  if (body !== undefined || (method !== 'GET' && method !== 'HEAD')) return undefined;
  const fields = Object.entries(headers).map(([name, value]) => `${name.toLowerCase()}:${value}`);
  const identity = JSON.stringify([method, url.split('#', 1)[0], fields.sort()]);
  return `url-${createHash('sha256').update(identity).digest('hex').slice(0, 32)}`;
}

function base64(bytes: string | Uint8Array): string {
  return Buffer.from(bytes).toString('base64');
}

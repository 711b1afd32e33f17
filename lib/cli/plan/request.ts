import { Code, Mime, Url, type MimeEncoder, type MimeOptions, type TransferOptions } from '../../index.js';
import { orUndefined } from '../../errors/transfer-error.js';
import { systemPath } from '../../files/system-path.js';
import { bytesOf, utf8Bytes } from '../../wire/byte-text.js';
import { Failure, systemFailure } from '../failure.js';
import { FLAG_GROUPS } from '../flags/index.js';
import type { FormPart } from '../settings.js';
import { urlText } from '../system/bytes.js';
import { fs, readText, tryStat } from '../system/files.js';
import type { CommandJob } from './jobs.js';

/** A job as the arguments of `multi.transfer`, without the callbacks. */
export interface PreparedRequest {
  readonly url: string;
  /** `undefined` for a URL that cannot be parsed, of which the transfer will give the reason. */
  readonly parsed: Url | undefined;
  /** The URL's path as typed: a byte that is not UTF-8 is not percent-encoded. `-O` takes its name from it. */
  readonly path: string;
  readonly options: TransferOptions;
}

export function prepareRequest(job: CommandJob): PreparedRequest {
  const { operation, upload } = job;
  let url = urlText(job.url);
  const parsed = tryParseUrl(url, operation.options);
  const options = Object.assign({}, operation.options, bodyOptions(job));
  if (parsed) {
    if (!operation.allowUserInUrl && parsed.get('user') !== undefined) {
      throw new Failure('the URL holds a user name, which --disallow-username-in-url forbids', Code.LoginDenied);
    }
    if (upload !== undefined && !isStandardInput(upload)) url = withFileName(url, parsed, upload);
    url = withQuery(url, urlText(operation.query.filter(Boolean).join('&')));
  }
  const headers = headersFor(job);
  if (headers.length > 0) options.headers = headers;
  for (const group of FLAG_GROUPS) group.adjust?.(options, parsed?.get('scheme') ?? '');
  const typed = urlText(job.url) === job.url ? parsed : tryParseUrl(job.url, operation.options);
  return { url, parsed, path: typed?.get('path') ?? '', options };
}

export function tryParseUrl(text: string, { defaultScheme, pathAsIs }: TransferOptions = {}): Url | undefined {
  return orUndefined(() => new Url(text, { defaultScheme, pathAsIs, guessScheme: true, allowUnknownScheme: true }));
}

/** Why the file of `-T` cannot be sent. A bad URL is reported ahead of that. */
export function checkUploadFile({ upload }: CommandJob, { parsed }: PreparedRequest): Failure | undefined {
  try {
    if (parsed && upload !== undefined && !isStandardInput(upload))
      fs.accessSync(systemPath(upload), fs.constants.R_OK);
    return undefined;
  } catch (error) {
    return systemFailure(`read ${upload}`, Code.ReadError, error);
  }
}

function isStandardInput(upload: string): boolean {
  return upload === '-' || upload === '.';
}

function bodyOptions({ operation, upload }: CommandJob): TransferOptions {
  if (upload === undefined) {
    const { form, escapeForm, data } = operation;
    const body = form.length > 0 ? mimeOf(form[0], escapeForm ? { backslashEscapes: true } : {}) : data;
    return body ? { body } : {};
  }
  return { upload: true, body: isStandardInput(upload) ? process.stdin : { path: upload } };
}

function mimeOf(parts: readonly FormPart[], options?: MimeOptions): Mime {
  const mime = new Mime([], options);
  for (const { body: given = '', encoder, ...attributes } of parts) {
    const body = Array.isArray(given) ? mimeOf(given) : given;
    mime.add({ ...attributes, body, encoder: encoder?.toLowerCase() as MimeEncoder | undefined });
  }
  return mime;
}

function headersFor({ operation: { headers, etagSource }, upload }: CommandJob): string[] {
  const has = (name: RegExp): boolean => headers.some((line) => name.test(line));
  // To the library, a Content-Length gives the size of a stream. curl sends it, and still sends chunks.
  const chunked = upload && isStandardInput(upload) && has(/^content-length:/i) && !has(/^transfer-encoding[:;]/i);
  return [
    ...(chunked ? ['Transfer-Encoding: chunked'] : []),
    ...headers,
    ...(etagSource ? [`If-None-Match: ${savedEtag(etagSource)}`] : []),
  ];
}

/** An upload to a URL that names a folder gets the name of the local file. */
function withFileName(url: string, parsed: Url, upload: string): string {
  const path = parsed.get('path');
  if (!path.endsWith('/') || parsed.get('query') !== undefined) return url;
  return parsed.set('path', path + Url.encode(bytesOf(upload.replace(/^.*[/\\]/s, '')))).href;
}

function withQuery(url: string, query: string): string {
  if (query === '') return url;
  const separator = (base: string): string => (/\?(.*&)?$/s.test(base) ? '' : base.includes('?') ? '&' : '?');
  const normal = query.replace(/%[\da-f]{2}/gi, (escape) => escape.toUpperCase());
  return url.replace(/^[^#]*/, (base) => base + separator(base) + normal);
}

/** With nothing saved yet, an empty tag is sent, which matches none. */
function savedEtag(path: string): string {
  return (tryStat(path) && utf8Bytes(readText(path).replaceAll('\n', '').trim())) || '""';
}

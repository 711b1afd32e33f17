import type { TransferOptions } from '../../index.js';
import { utf8Bytes } from '../../wire/byte-text.js';
import { nonEmpty, headerLines, milliseconds, wholeNumber } from '../arguments/values.js';
import { Failure } from '../failure.js';
import { action, setOption, toggle, valued, type Flag, type FlagGroup } from './flag.js';

/** The command's own limit, which is curl's and not the library's. */
const MAX_REDIRECTS = 50;
/**
 * To curl's `--follow`, any `-X` with data is a POST, which a 301 or 302 turns into a GET. These methods of HTTP and
 * WebDAV are exempt, since a GET in their place would report success for something that was never done.
 */
const STANDARD_METHOD =
  /^(?:PUT|PATCH|DELETE|OPTIONS|QUERY|SEARCH|REPORT|PROP(?:FIND|PATCH)|MK[A-Z]+|(?:UN)?LOCK|COPY|MOVE|ACL)$/;

export const httpFlags: FlagGroup = {
  category: 'http',
  title: 'HTTP requests and redirects',
  flags: [
    valued('-X, --request <method>', 'The method, or the command in FTP and mail', setOption('method', nonEmpty)),
    toggle('-I, --head', 'Fetch the headers alone', (on, operation) => {
      operation.options.noBody = operation.showHeaders = on;
    }),
    valued('-H, --header <line|@file>', 'Add a header; "Name:" removes one', (text, operation) => {
      for (const line of headerLines(text, operation)) operation.headers.push(line);
    }),
    valued('-A, --user-agent <name>', 'The User-Agent', setOption('userAgent', utf8Bytes)),
    valued('-e, --referer <url>', 'The Referer; ";auto" sets it on redirects', (text, { options }) => {
      options.autoReferer = text.endsWith(';auto');
      options.referer = utf8Bytes(text.replace(/;auto$/, '')) || undefined;
    }),
    valued('--request-target <target>', 'What the request line has in place of the path', (text, { options }) => {
      options.requestTarget = utf8Bytes(nonEmpty(text));
    }),
    toggle('-f, --fail', 'Fail on a status of 400 or more, with no output', (on, operation) => {
      operation.options.failOnError = on;
      if (on) operation.failWithBody = false;
    }),
    toggle('--fail-with-body', 'As -f, but write the body', (on, operation) => {
      operation.failWithBody = on;
      if (on) operation.options.failOnError = false;
    }),
    toggle('-L, --location', 'Follow redirects', (on, operation) => {
      operation.options.followRedirects = on;
      operation.redirectsChooseMethod = false;
    }),
    toggle('--follow', 'As -L, but a redirect may change the method of -X', (on, operation) => {
      operation.options.followRedirects = on;
      operation.redirectsChooseMethod = true;
    }),
    toggle('--location-trusted', 'As -L, and send credentials to other hosts', (on, { options }) => {
      options.followRedirects = options.trustRedirects = on;
    }),
    valued('--max-redirs <count>', `The most redirects to follow (${MAX_REDIRECTS})`, (text, { options }) => {
      options.maxRedirects = text === '-1' ? Infinity : wholeNumber(text);
    }),
    ...([301, 302, 303] as const).map(keepPostFlag),
    toggle('--compressed', 'Ask for a compressed body, and decode it', setOption('decompress')),
    toggle('--tr-encoding', 'Ask for a compressed transfer encoding', setOption('transferDecompress')),
    toggle('--raw', 'Undo no encoding, not even chunks', setOption('raw')),
    valued(
      '--etag-save <file>',
      "Save the response's ETag",
      (text, operation) => (operation.etagFile = nonEmpty(text)),
    ),
    valued('--etag-compare <file>', 'Fetch only if the ETag differs from the saved one', (text, operation) => {
      operation.etagSource = nonEmpty(text);
    }),
    valued('--expect100-timeout <seconds>', 'How long to wait for 100 Continue', (text, { options }) => {
      options.expectContinueMs = milliseconds(text) || undefined;
    }),
    toggle('--http0.9', 'Accept a response with no head', setOption('allowHttp09')),
    versionFlag('-0, --http1.0', 'Use HTTP/1.0', '1.0'),
    versionFlag('--http1.1', 'Use HTTP/1.1', '1.1'),
    versionFlag('--http2', 'Use HTTP/2, by an upgrade if there is no TLS', '2'),
    versionFlag('--http2-prior-knowledge', 'Use HTTP/2 without asking', '2-prior-knowledge'),
  ],

  finalize(operation): void {
    const { options, urls } = operation;
    if ((operation.etagFile ?? operation.etagSource) && urls.length > 1) {
      throw new Failure('--etag-save and --etag-compare work with a single URL');
    }
    options.retryUnsafe = options.allowCutHead = options.strictEncoding = true;
    if (!options.followRedirects) return;
    options.maxRedirects ??= MAX_REDIRECTS;
    if (options.method === undefined) return;
    options.keepMethod = !operation.redirectsChooseMethod;
    options.redirectAsPost = !STANDARD_METHOD.test(options.method);
  },
};

function keepPostFlag(status: 301 | 302 | 303): Flag {
  return toggle(`--post${status}`, `Keep a POST a POST after a ${status}`, (on, { options }) => {
    const others = options.keepPostOn?.filter((each) => each !== status) ?? [];
    options.keepPostOn = on ? [...others, status] : others;
  });
}

function versionFlag(usage: string, help: string, version: TransferOptions['httpVersion']): Flag {
  return action(usage, help, ({ options }) => (options.httpVersion = version));
}

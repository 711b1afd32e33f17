import type { HeaderList, HttpOptions } from '../../../include-types/index.js';
import {
  amount,
  boolean,
  callback,
  type Check,
  type Checks,
  either,
  integer,
  isObject,
  listOf,
  oneOf,
  refuse,
  string,
} from '../../checks/checks.js';
import { headerListOf } from '../../checks/header-list.js';
import { scheme } from './general.js';

export const headersCheck: Check<HeaderList> = (value, name) =>
  isObject(value)
    ? headerListOf(value, (expected, got) => refuse(name, expected, got))
    : refuse(name, 'an object, pairs or lines', value);

export const httpChecks: Checks<HttpOptions> = {
  headers: headersCheck,
  httpVersion: oneOf('1.0', '1.1', '2', '2-prior-knowledge'),
  userAgent: string,
  referer: string,
  autoReferer: boolean,
  requestTarget: string,
  failOnError: boolean,
  ifNoneMatch: string,
  followRedirects: boolean,
  maxRedirects: integer(0),
  redirectSchemes: listOf(scheme),
  keepPostOn: listOf(oneOf(301, 302, 303)),
  keepMethod: boolean,
  redirectAsPost: boolean,
  decompress: either(boolean, listOf(string)),
  transferDecompress: boolean,
  raw: boolean,
  cookies: boolean,
  cookie: string,
  expectContinueMs: amount,
  trailers: callback,
  allowHttp09: boolean,
  maxHeaderLineBytes: integer(1),
  maxHeaderBytes: integer(1),
  maxHeaderFields: integer(1),
  retryUnsafe: boolean,
  allowCutHead: boolean,
  strictEncoding: boolean,
};

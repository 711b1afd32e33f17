import type { ContentHandler, FileVersion, GeneralOptions, HeaderList, Logger } from '../../../include-types/index.js';
import { admitBody, BODY_KINDS } from '../../body/kinds.js';
import { copyOfBody } from '../../body/mime/mime.js';
import { headerListOf } from '../../checks/header-list.js';
import { Share } from '../share.js';
import {
  amount,
  boolean,
  callback,
  date,
  either,
  finite,
  group,
  integer,
  isObject,
  listOf,
} from '../../checks/checks.js';
import { objectWith, oneOf, refuse, satisfying, string, type Check, type Checks } from '../../checks/checks.js';

export const urlCheck: Check<string> = (value, name) => {
  const text = isObject(value) ? value.href : value;
  return typeof text === 'string' ? text : refuse(name, 'a string, a Url or a URL', value);
};

export const loggerCheck = either(boolean, objectWith<Logger>('a pino logger', 'debug', 'info', 'warn'));

export const scheme: Check<string> = (value, name) => string(value, name).toLowerCase();
const offset = integer(0, Number.MAX_SAFE_INTEGER);

export const headersCheck: Check<HeaderList> = (value, name) =>
  isObject(value)
    ? headerListOf(value, (expected, got) => refuse(name, expected, got))
    : refuse(name, 'an object, pairs or lines', value);

export const generalChecks: Checks<GeneralOptions<unknown>> = {
  url: urlCheck,
  defaultScheme: scheme,
  pathAsIs: boolean,
  allowedSchemes: listOf(scheme),
  method: string,
  body: (value, name) => (admitBody(value) ? copyOfBody(value) : refuse(name, BODY_KINDS, value)),
  upload: boolean,
  crlf: boolean,
  noBody: boolean,
  range: string,
  resumeFrom: (value, name) => (value === 'auto' ? value : offset(value, name)),
  resumeVersion: group<FileVersion>({ size: offset, etag: string, lastModified: string }),
  timeCondition: group<{ modifiedSince?: Date; unmodifiedSince?: Date }>({
    modifiedSince: date,
    unmodifiedSince: date,
  }),
  fileTime: boolean,
  listOnly: boolean,
  startTls: oneOf('try', 'require'),
  ignoreContentLength: boolean,
  content: objectWith<ContentHandler<unknown>>('a content handler, such as asJson()', 'accept'),
  onData: callback,
  borrowChunks: boolean,
  beforeRequest: callback,
  onRequest: callback,
  onHeader: callback,
  onProgress: callback,
  onDebug: callback,
  logger: loggerCheck,
  timeoutMs: amount,
  connectTimeoutMs: amount,
  queueTimeoutMs: amount,
  stallTimeoutMs: amount,
  replyTimeoutMs: amount,
  lowSpeed: group({ bytesPerSecond: amount, durationMs: amount }, 'bytesPerSecond', 'durationMs'),
  maxReceiveRate: amount,
  maxSendRate: amount,
  maxBodyBytes: integer(0),
  signal: objectWith<AbortSignal>('an AbortSignal', 'addEventListener', 'removeEventListener'),
  priority: finite,
  share: satisfying<Share>('a Share', (value) => value instanceof Share),
};

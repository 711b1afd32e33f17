import { Code, type HeaderList, type Transfer } from '../../../include-types/index.js';
import { TransferError } from '../../errors/transfer-error.js';
import { percentDecode, percentEncode } from '../../url/percent.js';
import { parseDate } from '../../wire/date.js';
import { fieldName, headerIn } from '../../wire/http/fields.js';
import { utf8Bytes } from '../../wire/byte-text.js';
import { hash, hmac } from '../hash.js';
import { type AuthContext, type AuthRequest, bodyInMemory } from './scheme.js';

/** Object stores sign the path as it is sent, and want the body's hash in a header, where it may be waived. */
const OBJECT_STORE = /^s3(?:-outposts|express)?$/;
/** They are not signed, since HTTP/2 or a proxy may remove them. */
const HOP_BY_HOP = /^(?:connection|expect|http2-settings|keep-alive|proxy-.*|te|transfer-encoding|upgrade)$/;
const TIMESTAMP = /^\d{8}T\d{6}Z$/;

interface Scope {
  /** Names the algorithm: `aws`. */
  readonly provider: string;
  /** Names the headers: `amz`. */
  readonly prefix: string;
  readonly region: string;
  readonly service: string;
}

/** Signature Version 4: the fields that sign the request, its `Host` and the user's headers. */
export function signForAws(context: AuthContext, request: AuthRequest): HeaderList {
  const { transfer, credentials } = context;
  if (!credentials) refuse('needs the access key as the user and the secret key as the password');
  if (/[\0-\x1f\x7f]/.test(credentials.user)) refuse('takes no control character in the access key');
  const { provider, prefix, region, service } = scopeOf(context);
  const signed = headersToSign(transfer, request);
  const isRemoved = (name: string): boolean => headerIn(transfer.options.headers, name.toLowerCase()) === null;
  const added: [string, string][] = [];
  const add = (name: string, value: string): string => {
    added.push([name, value]);
    signed.set(name.toLowerCase(), value);
    return value;
  };

  const dateName = `X-${prefix[0].toUpperCase()}${prefix.slice(1)}-Date`;
  const givenTime = signed.get(dateName.toLowerCase()) ?? signed.get('date');
  if (givenTime === undefined && isRemoved(dateName)) refuse(`needs the header ${dateName} or Date`);
  const time =
    givenTime === undefined ? add(dateName, timestamp(new Date(transfer.platform.wallClock()))) : readTime(givenTime);

  const hashName = `x-${prefix}-content-sha256`;
  const isStore = OBJECT_STORE.test(service);
  const payload = signed.get(hashName) ?? payloadHash(context, request, isStore, hashName);
  if (isStore && !signed.has(hashName) && !isRemoved(hashName)) add(hashName, payload);

  const names = [...signed.keys()].sort();
  const [path, query = ''] = percentEncode(Buffer.from(request.uri, 'latin1'), /[\x80-\xff]+/g).split(/\?(.*)/);
  const canonicalRequest = [
    request.method,
    percentEncode(isStore ? rawBytes(path) : path.replace(/\/+/g, '/'), /[^\w.~/-]+/g),
    canonicalQuery(query),
    names.map((name) => `${name}:${signed.get(name)}\n`).join(''),
    names.join(';'),
    payload,
  ].join('\n');

  const version = `${provider.toUpperCase()}4`;
  const scope = [time.slice(0, 8), region, service, `${provider}4_request`];
  const key = scope.reduce<string | Buffer>((key, part) => hmac('sha256', key, part), version + credentials.password);
  const text = [`${version}-HMAC-SHA256`, time, scope.join('/'), sha256(Buffer.from(canonicalRequest, 'latin1'))];
  const signature = hmac('sha256', key, text.join('\n')).toString('hex');
  const credential = utf8Bytes([credentials.user, ...scope].join('/'));
  const value = `${text[0]} Credential=${credential}, SignedHeaders=${names.join(';')}, Signature=${signature}`;
  return [['Authorization', value], ...added];
}

function refuse(problem: string): never {
  throw new TransferError(Code.BadFunctionArgument, `AWS Signature V4 ${problem}`);
}

/** What the option leaves out comes from a host name such as `service.region.amazonaws.com`. */
function scopeOf({ options, host }: AuthContext): Scope {
  const [provider, prefix, region, service] = (options.awsSigV4 || 'aws:amz').split(':');
  if (!/^[\w-]+$/.test(provider) || !/^[\w-]*$/.test(prefix ?? '')) refuse('needs a provider, as in "aws:amz"');
  const labels = host.split('.').slice(0, -1);
  const scope = { region: region || labels[1], service: service || labels[0] };
  if (!scope.region || !scope.service) {
    const missing = scope.service ? 'region' : 'service';
    throw new TransferError(Code.UrlMalformed, `AWS Signature V4 finds no ${missing} in awsSigV4 or in the host name`);
  }
  return { provider: provider.toLowerCase(), prefix: (prefix || provider).toLowerCase(), ...scope };
}

/** Those that the user has named, with the values that the server will see. */
function headersToSign({ options, target }: Transfer, { head }: AuthRequest): Map<string, string> {
  const named = new Set(options.headers?.map(([name]) => fieldName(name)));
  const fields = head?.fields.filter(({ name }) => named.has(name) && !HOP_BY_HOP.test(name)) ?? [];
  const signed = new Map([['host', canonicalValue(head?.host || target.origin.authority)]]);
  for (const { name, value } of fields) {
    signed.set(name, signed.has(name) ? `${signed.get(name)},${canonicalValue(value)}` : canonicalValue(value));
  }
  // Servers differ in how they join two Cookie fields, such as the jar's and the user's.
  if (fields.filter(({ name }) => name === 'cookie').length > 1) signed.delete('cookie');
  return signed;
}

function payloadHash({ transfer }: AuthContext, request: AuthRequest, isStore: boolean, hashName: string): string {
  const body = bodyInMemory(transfer, request);
  if (body !== undefined) return sha256(body);
  return isStore ? 'UNSIGNED-PAYLOAD' : refuse(`needs a body of text or bytes, or its hash in the header ${hashName}`);
}

function canonicalQuery(query: string): string {
  const encode = (text: string): string => percentEncode(rawBytes(text.replaceAll('+', ' ')));
  const pairs = query
    .split('&')
    .filter(Boolean)
    .map((pair) => pair.split(/=(.*)/));
  // A space sorts before every encoded character, so that a name comes before its own extensions.
  const sorted = pairs.map(([name, value = '']) => `${encode(name)} ${encode(value)}`).sort();
  return sorted.join('&').replaceAll(' ', '=');
}

function readTime(header: string): string {
  if (TIMESTAMP.test(header)) return header;
  return timestamp(parseDate(header) ?? refuse('cannot read the date header: write it as 20150830T123600Z'));
}

const canonicalValue = (value: string): string => value.replace(/[ \t]+/g, ' ').replace(/^ | $/g, '');
const timestamp = (date: Date): string => date.toISOString().replace(/[-:]|\.\d+/g, '');
const sha256 = (data: string | Uint8Array): string => hash('sha256', data).toString('hex');
const rawBytes = (text: string): Buffer => Buffer.from(percentDecode(text), 'latin1');

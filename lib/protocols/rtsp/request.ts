import { Code, type HeaderList, type Transfer, VERSION } from '../../../include-types/index.js';
import { hasBody } from '../../dialogue/request.js';
import { TransferError } from '../../errors/transfer-error.js';
import { formatHttpDate } from '../../wire/date.js';
import { field, headerIn, linesOf, requestWord } from '../../wire/http/fields.js';
import { withoutBlanks } from '../../wire/http/headers.js';

/** In place of a method: send nothing, and take interleaved packets. */
export const RECEIVE = 'RECEIVE';

const IN_A_SESSION = ['PLAY', 'PAUSE', 'RECORD', 'TEARDOWN'];
const SDP = 'application/sdp';

/** The headers that the handler has to know the value of, and where each comes from. */
const RESERVED = [
  ['CSeq', 'rtsp.sequence', Code.RtspCseqError],
  ['Session', 'rtsp.sessionId', Code.BadFunctionArgument],
  ['Content-Length', 'body', Code.BadFunctionArgument],
] as const;

export function methodOf({ options }: Transfer): string {
  return requestWord(options.method ?? 'OPTIONS', 'the method');
}

export function streamUriOf(transfer: Transfer): string {
  const given = transfer.options.rtsp?.streamUri;
  if (given !== undefined) return requestWord(given, 'rtsp.streamUri');
  if (methodOf(transfer) === 'OPTIONS') return '*';
  const { origin, path, query } = transfer.target;
  return `${origin.scheme}://${origin.authority}${path}${query === undefined ? '' : `?${query}`}`;
}

/** The identifier in a Session header, without a `;timeout=` behind it. */
export function sessionIn(value: string | undefined): string | undefined {
  return withoutBlanks(value?.split(';', 1)[0] ?? '') || undefined;
}

/** Refuses, before there is a connection, a request that lacks what its method needs or cannot be written. */
export function checkRequest(transfer: Transfer): void {
  const { options } = transfer;
  const method = methodOf(transfer);
  for (const [name, option, code] of RESERVED) {
    if (headerIn(options.headers, name.toLowerCase()) === undefined) continue;
    throw new TransferError(code, `in RTSP the header ${name} comes from ${option}, and cannot be set by hand`);
  }
  if (IN_A_SESSION.includes(method) && !sessionIn(options.rtsp?.sessionId)) throw lacks(method, 'rtsp.sessionId');
  if (method === 'SETUP' && !(options.rtsp?.transport || headerIn(options.headers, 'transport'))) {
    throw lacks(method, 'rtsp.transport');
  }
  if (hasBody(transfer) && (options.method ?? RECEIVE) === RECEIVE) throw lacks('a body', 'a method such as ANNOUNCE');
  requestHead(transfer, 0, [], undefined);
}

/** The head of a request, with its fields in curl's order. */
export function requestHead(transfer: Transfer, sequence: number, login: HeaderList, size: number | undefined): string {
  const { rtsp, headers = [], range, referer, userAgent = `hawser/${VERSION}`, timeCondition } = transfer.options;
  const method = methodOf(transfer);
  const since = timeCondition?.modifiedSince;
  const type = transfer.upload?.contentType ?? (method === 'ANNOUNCE' ? SDP : 'text/parameters');
  const builtIn = (...list: (readonly [string, string | null | undefined])[]): HeaderList =>
    list.flatMap(([name, value]) =>
      value && headerIn(headers, name.toLowerCase()) === undefined ? [[name, value]] : [],
    );
  const all = [
    ...builtIn(
      ['CSeq', String(sequence)],
      ['Session', sessionIn(rtsp?.sessionId)],
      ['Transport', method === 'SETUP' ? rtsp?.transport : undefined],
      ['Accept', method === 'DESCRIBE' ? SDP : undefined],
      ['Range', range],
      ['Referer', referer],
      ['User-Agent', userAgent],
      ...login,
      ['If-Modified-Since', since && formatHttpDate(since)],
    ),
    ...headers,
    ...(size === undefined ? [] : builtIn(['Content-Length', String(size)], ['Content-Type', type])),
  ];
  const fields = all.flatMap(([name, value]) => (value === null ? [] : field(name, value)));
  return `${method} ${streamUriOf(transfer)} RTSP/1.0\r\n${linesOf(fields)}\r\n`;
}

function lacks(subject: string, what: string): TransferError {
  return new TransferError(Code.BadFunctionArgument, `${subject} needs ${what}`);
}

import { Code, VERSION, type Timings, type TransferInfo, type Url } from '../../index.js';
import type { HeaderEntry } from '../output/headers.js';
import type { CommandJob } from '../plan/jobs.js';
import { tryParseUrl, type PreparedRequest } from '../plan/request.js';
import type { AttemptResult } from '../run/result.js';
import { fromHeader } from '../system/bytes.js';

/** All that is known of a job that has ended. */
export interface JobReport extends AttemptResult {
  readonly id: number;
  readonly job: CommandJob;
  readonly request: PreparedRequest;
  readonly path: string | undefined;
  readonly delivered: number;
  readonly retries: number;
  readonly responses: readonly (readonly HeaderEntry[])[];
}

/** A number that is written in a set way in text, such as `000`. */
interface Formatted {
  readonly number: number;
  readonly text: string;
}

export type VariableValue = string | number | Formatted | undefined;
type Variable = (report: JobReport, info: Partial<TransferInfo>) => VariableValue;

const URL_PARTS = {
  scheme: 'scheme',
  user: 'user',
  password: 'password',
  options: 'loginOptions',
  host: 'host',
  port: 'port',
  path: 'path',
  query: 'query',
  fragment: 'fragment',
  zoneid: 'zone',
} as const;

const status = (number = 0): Formatted => ({ number, text: String(number).padStart(3, '0') });
const seconds = (ms = 0): Formatted => ({ number: Math.round(ms * 1000) / 1e6, text: (ms / 1000).toFixed(6) });
const time =
  (step: keyof Timings): Variable =>
  (_, { timings }) =>
    seconds(timings?.[step]);
const speed = (bytes = 0, timings?: Timings): number =>
  timings?.total ? Math.floor((bytes * 1000) / timings.total) : 0;
const effectiveUrl = ({ response, request }: JobReport): string => response?.url || request.url;

/** curl's variables. The table is made on demand, since most commands have no `-w`. */
export function variables(): ReadonlyMap<string, Variable> {
  const table: Record<string, Variable> = {
    certs: (_, { tls }) => tls?.certificates.map(describeCertificate).join('') ?? '',
    conn_id: (_, info) => info.connectionId ?? -1,
    content_type: ({ response }) => response?.headers.getAll('content-type').map(fromHeader).at(-1),
    errormsg: ({ error }) => error?.message,
    exitcode: ({ code }) => code,
    filename_effective: ({ path }) => path,
    ftp_entry_path: (_, info) => info.entryPath,
    http_code: ({ response }) => status(response?.status),
    http_connect: (_, info) => status(info.connectStatus),
    http_version: ({ response }) => response?.httpVersion?.replace(/^0\.9$/, '0').replace(/\.0$/, '') ?? '0',
    local_ip: (_, info) => info.localAddress ?? '',
    local_port: (_, info) => info.localPort ?? -1,
    method: ({ request }, info) => info.method ?? request.options.method ?? 'GET',
    num_certs: (_, { tls }) => tls?.certificates.length ?? 0,
    num_connects: (_, info) => info.connects ?? 0,
    num_headers: ({ response }) => [...(response?.headers ?? [])].length,
    num_redirects: (_, info) => info.redirects?.length ?? 0,
    num_retries: ({ retries }) => retries,
    proxy_ssl_verify_result: (report) => verifyResult(report, 'proxy'),
    proxy_used: (_, info) => Number(info.usedProxy ?? false),
    redirect_url: (_, info) => info.redirectUrl,
    referer: (_, info) => info.referer && fromHeader(info.referer),
    remote_ip: (_, info) => info.remoteAddress ?? '',
    remote_port: (_, info) => info.remotePort ?? -1,
    response_code: ({ response }) => status(response?.status),
    scheme: (report) => tryParseUrl(effectiveUrl(report))?.get('scheme'),
    size_delivered: ({ delivered }) => delivered,
    size_download: (_, info) => info.bytesDownloaded ?? 0,
    size_header: (_, info) => info.headerBytes ?? 0,
    size_request: (_, info) => (info.requestBytes ?? 0) + (info.bytesUploaded ?? 0),
    size_upload: (_, info) => info.bytesUploaded ?? 0,
    speed_download: (_, info) => speed(info.bytesDownloaded, info.timings),
    speed_upload: (_, info) => speed(info.bytesUploaded, info.timings),
    ssl_verify_result: (report) => verifyResult(report, 'server'),
    time_appconnect: (_, { tls, timings, connectionReused }) => seconds(tls && !connectionReused ? timings?.tls : 0),
    time_connect: (_, { timings, connectionReused }) => seconds(connectionReused ? 0 : timings?.connect),
    time_namelookup: time('dns'),
    time_posttransfer: time('sent'),
    time_pretransfer: time('ready'),
    time_queue: time('queue'),
    time_redirect: (_, { redirects, timings }) => seconds(redirects?.length ? timings?.redirect : 0),
    time_starttransfer: time('firstByte'),
    time_total: time('total'),
    tls_earlydata: () => 0,
    url: ({ request }) => request.url,
    ...urlParts('url', ({ request }) => request.parsed),
    ...urlParts('urle', (report) => tryParseUrl(effectiveUrl(report))),
    url_effective: effectiveUrl,
    urlnum: ({ job }) => job.urlNumber,
    xfer_id: ({ id }) => id,
    curl_version: () => `hawser/${VERSION}`,
  };
  return new Map(Object.entries(table));
}

function urlParts(prefix: string, urlOf: (report: JobReport) => Url | undefined): Record<string, Variable> {
  return Object.fromEntries(
    Object.entries(URL_PARTS).map(([name, part]): [string, Variable] => [
      `${prefix}.${name}`,
      (report) => urlOf(report)?.get(part, { defaultPort: 'show' }),
    ]),
  );
}

/** 1 is OpenSSL's number for a failure whose reason is not given. */
function verifyResult({ code, error }: JobReport, peer: 'server' | 'proxy'): number {
  const failedPeer = error && 'fromProxy' in error && error.fromProxy ? 'proxy' : 'server';
  return Number(code === Code.PeerFailedVerification && failedPeer === peer);
}

function describeCertificate(der: Buffer): string {
  const certificate = new (process.getBuiltinModule('node:crypto').X509Certificate)(der);
  const { subject = '', issuer = '', validFrom, validTo } = certificate;
  const names = `Subject:${subject.replaceAll('\n', ', ')}\nIssuer:${issuer.replaceAll('\n', ', ')}\n`;
  return `${names}Start date:${validFrom}\nExpire date:${validTo}\n${certificate.toString()}`;
}

// undici through `dispatch`, its cheapest interface, or with `request` as the last argument through that.
import { createSecureContext } from 'node:tls';
import { gunzipSync } from 'node:zlib';
import { ca, checkHeaders, connectionsNote, fail, headersOf, job, run, upload, urlOf, urls } from './harness.js';

const { Agent } = await import(process.env.UNDICI ?? 'undici');
const lookup = (_host, _options, done) => done(null, [{ address: '127.0.0.1', family: 4 }]);
const connect = { lookup, timeout: 300_000, secureContext: ca && createSecureContext({ ca, ecdhCurve: job.curves }) };
/** As hawser and libcurl have it. */
const WINDOW = 10 * 1024 * 1024;
const agent = new Agent({
  connect,
  allowH2: job.http2 === true,
  // For each origin. With no limit, undici opens a second connection for a request that follows another at once.
  connections: Math.ceil(job.inFlight / urls.length),
  ...(job.http2 && { connections: 1, pipelining: 100, initialWindowSize: WINDOW, connectionWindowSize: WINDOW }),
});
let connections = 0;
agent.on('connect', () => connections++);

function requestTo(url) {
  const { origin, pathname, search } = new URL(url);
  return { origin, path: pathname + search, method: upload ? 'PUT' : 'GET', body: upload };
}

const requests = job.numbered ? undefined : urls.map(requestTo);
const requestOf = (number) => requests?.[number % urls.length] ?? requestTo(urlOf(number));

function dispatching(onData, onEnd) {
  let status;
  const handler = {
    onRequestStart() {},
    onResponseStart: (_, code) => void (status = code),
    onResponseData: (_, chunk) => onData(chunk),
    onResponseEnd: () => queueMicrotask(() => onEnd(status)),
    onResponseError: (_, error) => fail(error),
  };
  return (number) => agent.dispatch(requestOf(number), handler);
}

/** `dispatch` has no limit on a whole request, so it is given its two timeouts. */
function asApplication(onData, onEnd) {
  let status, chunks;
  const handler = {
    onRequestStart: () => void (chunks = []),
    onResponseStart(_, code, headers) {
      status = code;
      checkHeaders(headers['content-type'], headers['x-request-id']);
    },
    onResponseData: (_, chunk) => void chunks.push(chunk),
    onResponseEnd() {
      onData(chunks.length === 1 ? chunks[0] : Buffer.concat(chunks));
      queueMicrotask(() => onEnd(status));
    },
    onResponseError: (_, error) => fail(error),
  };
  return (number) => {
    const { origin, path, method } = requestOf(number);
    const headers = headersOf(number);
    agent.dispatch({ origin, path, method, headers, headersTimeout: 30_000, bodyTimeout: 30_000 }, handler);
  };
}

function requesting(onData, onEnd) {
  const read = ({ statusCode, body }) => body.on('data', onData).on('end', () => onEnd(statusCode));
  return (number) => agent.request(requestOf(number)).then(read, fail);
}

/** undici has neither a jar nor decoders, so it is given the cheapest that could serve. */
const cookies = [];

function crawling(onData, onEnd) {
  let status, chunks, site;
  const handler = {
    onRequestStart: () => void (chunks = []),
    onResponseStart(_, code, headers) {
      status = code;
      cookies[site] = headers['set-cookie'].split(';')[0];
    },
    onResponseData: (_, chunk) => void chunks.push(chunk),
    onResponseEnd() {
      onData(gunzipSync(chunks.length === 1 ? chunks[0] : Buffer.concat(chunks)));
      queueMicrotask(() => onEnd(status));
    },
    onResponseError: (_, error) => fail(error),
  };
  return (number) => {
    const headers = { 'accept-encoding': 'gzip', cookie: cookies[(site = number % urls.length)] };
    agent.dispatch({ ...requests[site], headers }, handler);
  };
}

const byDispatch = job.crawl ? crawling : job.application ? asApplication : dispatching;
run(
  process.argv[3] === 'request' ? requesting : byDispatch,
  connectionsNote(() => connections),
);

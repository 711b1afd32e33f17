// undici through `dispatch`, its cheapest interface, or with `request` as the last argument through that.
import { createSecureContext } from 'node:tls';
import { gunzipSync } from 'node:zlib';
import { ca, fail, job, run, urls } from './harness.js';

const { Agent } = await import(process.env.UNDICI ?? 'undici');
const lookup = (_host, _options, done) => done(null, [{ address: '127.0.0.1', family: 4 }]);
const connect = { lookup, timeout: 300_000, secureContext: ca && createSecureContext({ ca }) };
const agent = new Agent({
  connect,
  allowH2: job.http2 === true,
  connections: job.inFlight,
  ...(job.http2 && { connections: 1, pipelining: 100 }),
});
const requests = urls.map((url) => ({ origin: new URL(url).origin, path: new URL(url).pathname, method: 'GET' }));

function dispatching(onData, onEnd) {
  let status;
  const handler = {
    onRequestStart() {},
    onResponseStart: (_, code) => void (status = code),
    onResponseData: (_, chunk) => onData(chunk),
    onResponseEnd: () => queueMicrotask(() => onEnd(status)),
    onResponseError: (_, error) => fail(error),
  };
  return (origin) => agent.dispatch(requests[origin], handler);
}

function requesting(onData, onEnd) {
  const read = ({ statusCode, body }) => body.on('data', onData).on('end', () => onEnd(statusCode));
  return (origin) => agent.request(requests[origin]).then(read, fail);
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
  return (origin) => {
    const headers = { 'accept-encoding': 'gzip', cookie: cookies[(site = origin)] };
    agent.dispatch({ ...requests[origin], headers }, handler);
  };
}

run(job.crawl ? crawling : process.argv[3] === 'request' ? requesting : dispatching);

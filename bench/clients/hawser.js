// The last argument is JSON, with more for `tls`.
import { Multi, Share } from 'hawser';
import { ca, checkHeaders, connectionsNote, fail, headersOf, job, run, upload, urlOf } from './harness.js';

const multi = new Multi();
const shared = {
  ...(ca && { tls: { ca, curves: job.curves, ...JSON.parse(process.argv[3] || '{}') } }),
  ...(job.borrow && { borrowChunks: true }),
  ...(job.crawl && { decompress: true, share: new Share({ cookies: true }) }),
  ...(job.url.includes('.localhost') && { ipVersion: 4 }),
  ...(upload && { method: 'PUT', body: upload }),
};

function repeating(onData, onEnd) {
  const options = { ...shared, onData };
  const ended = (response) => onEnd(response.status);
  return (number) => multi.transfer(urlOf(number), options).then(ended, fail);
}

function asApplication(onData, onEnd) {
  const ended = ({ status, headers, content }) => {
    checkHeaders(headers.get('content-type'), headers.get('x-request-id'));
    onData(content);
    onEnd(status);
  };
  return (number) =>
    multi.transfer(urlOf(number), { tls: { ca }, timeoutMs: 30_000, headers: headersOf(number) }).then(ended, fail);
}

run(
  job.application ? asApplication : repeating,
  connectionsNote(() => multi.stats().connectionsOpened),
);

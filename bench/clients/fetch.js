// Node's own fetch, or with `hawser` as the last argument ours.
import { checkHeaders, fail, headersOf, job, run, urlOf } from './harness.js';

const { fetch } = process.argv[3] === 'hawser' ? await import('hawser/fetch') : globalThis;
const initOf = (number) => job.application && { headers: headersOf(number), signal: AbortSignal.timeout(30_000) };

run((onData, onEnd) => {
  const get = async (number) => {
    const response = await fetch(urlOf(number), initOf(number));
    if (job.application) checkHeaders(response.headers.get('content-type'), response.headers.get('x-request-id'));
    onData(new Uint8Array(await response.arrayBuffer()));
    onEnd(response.status);
  };
  return (number) => get(number).catch(fail);
});

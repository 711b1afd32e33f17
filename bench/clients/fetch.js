// Node's own fetch, or with `hawser` as the last argument ours.
import { fail, run, urlOf } from './harness.js';

const { fetch } = process.argv[3] === 'hawser' ? await import('hawser/fetch') : globalThis;

run((onData, onEnd) => {
  const get = async (url) => {
    const response = await fetch(url);
    onData(new Uint8Array(await response.arrayBuffer()));
    onEnd(response.status);
  };
  return (number) => get(urlOf(number)).catch(fail);
});

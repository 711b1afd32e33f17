import { Multi, Share } from 'hawser';
import { ca, fail, job, run, urls } from './harness.js';

const multi = new Multi();
const shared = {
  ...(ca && { tls: { ca } }),
  ...(job.borrow && { borrowChunks: true }),
  ...(job.crawl && { decompress: true, share: new Share({ cookies: true }) }),
};

run((onData, onEnd) => {
  const options = { ...shared, onData };
  const ended = (response) => onEnd(response.status);
  return (origin) => multi.transfer(urls[origin], options).then(ended, fail);
});

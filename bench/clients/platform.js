// A Multi that reports to `onDone`, on a NodePlatform or, with `thread` as the last argument, on a ThreadPlatform.
import { Easy, Multi } from 'hawser';
import { ThreadPlatform } from 'hawser/thread';
import { ca, fail, job, run } from './harness.js';

const platform = process.argv[3] === 'thread' ? new ThreadPlatform() : undefined;
const lanes = new Map();
const multi = new Multi({
  platform,
  onDone: ({ easy, response, error }) => (error ? fail(error) : lanes.get(easy)(response.status)),
});

run((onData, onEnd) => {
  const easy = new Easy({ url: job.url, tls: { ca }, borrowChunks: job.borrow, onData });
  lanes.set(easy, onEnd);
  return () => multi.add(easy);
});

while (platform) platform.turn(1000);

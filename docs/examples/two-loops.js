// node two-loops.js URL FILE
// A download on the epoll loop into a file, which needs Node's loop. So the two loops take turns.
import { Multi, toFile } from 'hawser';
import { EpollPlatform } from './epoll-platform.js';

const [url, path] = process.argv.slice(2);
const platform = new EpollPlatform();
const multi = new Multi({ platform });

let next = setImmediate(function turn() {
  next = setImmediate(turn);
  platform.turn(1);
});

try {
  const { status, info } = await multi.transfer(url, { content: toFile(path), timeoutMs: 30_000 });
  console.log(status, info.bytesDownloaded);
} finally {
  multi.close();
  clearImmediate(next);
}

// node epoll-loop.js URL...
// Plain HTTP transfers, from start to end, without one turn of Node's event loop. Linux only; it needs koffi.
import { Easy, Multi, Poll, SOCKET_TIMEOUT } from 'hawser';
import { EpollPlatform } from './epoll-platform.js';

let nodeHasRun = false;
process.nextTick(() => (nodeHasRun = true));
queueMicrotask(() => (nodeHasRun = true));

const platform = new EpollPlatform();
let cancelTimer;
const multi = new Multi({
  platform,
  onSocket(socket, what) {
    if (what === Poll.Remove) platform.unwatch(socket);
    else platform.watch(socket, what, (events) => multi.socketAction(socket, events));
  },
  onTimer(ms) {
    cancelTimer?.();
    if (ms >= 0) cancelTimer = platform.setTimer(ms, () => multi.socketAction(SOCKET_TIMEOUT));
  },
});

for (const url of process.argv.slice(2)) multi.add(new Easy({ url, timeoutMs: 30_000 }));

while (multi.stats().running > 0) {
  platform.turn();
  for (let done; (done = multi.infoRead());) {
    const { error, response } = done;
    console.log(error ? `failed: ${error.message}` : `${response.status} ${response.content.length} ${response.url}`);
  }
}
multi.close();
console.log(nodeHasRun ? "Node's loop has run" : "Node's loop has not run");

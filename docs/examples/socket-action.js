// node socket-action.js URL...
// libcurl's multi_socket loop. The engine says what to wait for, and this program does the waiting.
import { Easy, Multi, NodePlatform, Poll, SOCKET_TIMEOUT } from 'hawser';
import { printResult } from './print-result.js';

const platform = new NodePlatform();
let cancelTimer;

const multi = new Multi({
  platform,
  maxHostConnections: 6,
  // CURLMOPT_SOCKETFUNCTION
  onSocket(socket, what) {
    if (what === Poll.Remove) platform.unwatch(socket);
    else platform.watch(socket, what, (events) => act(socket, events));
  },
  // CURLMOPT_TIMERFUNCTION. setTimeout serves too, but it turns a wait of 0 into one of a millisecond.
  onTimer(ms) {
    cancelTimer?.();
    if (ms >= 0) cancelTimer = platform.setTimer(ms, () => act(SOCKET_TIMEOUT));
  },
});

function act(socket, events) {
  const running = multi.socketAction(socket, events);
  for (let done; (done = multi.infoRead());) printResult(done);
  if (running === 0) multi.close();
}

// Adding only asks for a wake-up, through onTimer(0). The first socket is opened in act.
for (const url of process.argv.slice(2)) multi.add(new Easy({ url, timeoutMs: 30_000 }));

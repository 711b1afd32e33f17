// node main.js [FILE]
// Pulls 20,000 pages from a server of its own, or the URLs in FILE, 1,000 at a time, through a socketAction loop.
import { fork } from 'node:child_process';
import { once } from 'node:events';
import { discard, Easy, Multi, NodePlatform, Poll, SOCKET_TIMEOUT } from 'hawser';
import { page } from './pages.js';
import { readUrlList } from './url-list.js';

const PAGES = 20_000;
const AT_ONCE = 1000;

/** Runs each of `transfers`, a list of options, and gives `onDone` its result and its place in the list. */
function pull(transfers, onDone) {
  const platform = new NodePlatform();
  const places = new Map();
  let next = 0;
  let cancelTimer, finish;

  const multi = new Multi({
    platform,
    onSocket(socket, what) {
      if (what === Poll.Remove) platform.unwatch(socket);
      else platform.watch(socket, what, (events) => act(socket, events));
    },
    onTimer(ms) {
      cancelTimer?.();
      if (ms >= 0) cancelTimer = platform.setTimer(ms, () => act(SOCKET_TIMEOUT));
    },
  });

  function act(socket, events) {
    multi.socketAction(socket, events);
    for (let done; (done = multi.infoRead());) {
      onDone(done, places.get(done.easy));
      places.delete(done.easy);
    }
    topUp();
  }

  function topUp() {
    while (places.size < AT_ONCE && next < transfers.length) {
      const easy = new Easy(transfers[next]);
      places.set(easy, next++);
      multi.add(easy);
    }
    if (places.size === 0) finish(multi.stats());
  }

  return new Promise((resolve) => ((finish = resolve), topUp())).finally(() => multi.close());
}

/** `faultOf` says what is wrong with a response, if anything is. */
async function measure(transfers, faultOf) {
  const latencies = [];
  const started = performance.now();
  let failed = 0;
  const { connectionsOpened } = await pull(transfers, ({ response, error }, place) => {
    const fault = error?.message ?? faultOf(response, place);
    if (fault) console.error(`${process.stderr.isTTY ? '\r\x1b[K' : ''}${transfers[place].url}: ${fault}`);
    if (fault) failed++;
    showProgress(latencies.push(response.info.timings.total), transfers.length);
  });
  const seconds = (performance.now() - started) / 1000;
  latencies.sort((a, b) => a - b);
  const at = (share) => `${latencies[Math.ceil(share * latencies.length) - 1].toFixed(1)} ms`;
  console.log(`${transfers.length - failed} good, ${failed} failed, over ${connectionsOpened} connections`);
  console.log(`rate:    ${Math.round(transfers.length / seconds)} transfers a second, for ${seconds.toFixed(2)} s`);
  console.log(`latency: median ${at(0.5)}, 90% ${at(0.9)}, 99% ${at(0.99)}, slowest ${at(1)}`);
  process.exitCode = failed === 0 ? 0 : 1;
}

function showProgress(done, total) {
  const { isTTY } = process.stderr;
  if (done % Math.ceil(total / (isTTY ? 100 : 4)) !== 0 && done < total) return;
  const line = `[${'#'.repeat((40 * done) / total).padEnd(40)}] ${done} of ${total}`;
  process.stderr.write(isTTY ? `\r${line}${done === total ? '\n' : ''}` : `${line}\n`);
}

async function ownPages() {
  const server = fork(new URL('server.js', import.meta.url));
  const [port] = await once(server, 'message');
  console.log(`Pulling ${PAGES} pages from 127.0.0.1:${port}, ${AT_ONCE} at a time, and checking each body.`);
  const transfers = Array.from({ length: PAGES }, (_, n) => ({ url: `http://127.0.0.1:${port}/${n}`, proxy: '' }));
  await measure(transfers, ({ content }, n) => content.toString() !== page(n) && 'the body is wrong');
  server.disconnect();
}

async function listedPages(path) {
  let urls;
  try {
    urls = readUrlList(path);
    if (urls.length === 0) throw new Error('it holds no URL');
  } catch (error) {
    console.error(`${path} cannot be used: ${error.message}`);
    process.exit(2);
  }
  console.log(`Pulling ${urls.length} URLs, up to ${AT_ONCE} at a time.`);
  const options = { content: discard({ statuses: [] }), followRedirects: true, timeoutMs: 30_000 };
  const transfers = urls.map((url) => ({ url, ...options }));
  await measure(transfers, ({ status, httpVersion }) => httpVersion && status >= 400 && `the status is ${status}`);
}

await (process.argv[2] ? listedPages(process.argv[2]) : ownPages());

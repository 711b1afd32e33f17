// The workloads. `against` is the client that ratios are taken to, and `target` the most that the first may have.
// `by` is the figure that is compared. `also` has those three for a second table of the same runs.
import { join } from 'node:path';
import { command, libcurl, script } from './runners.js';
import {
  LARGE,
  manyAddresses,
  nginx,
  PAGE,
  sink,
  SITES,
  sites,
  SLOW,
  SMALL,
  sshd,
  UPLOAD,
  vsftpd,
  web,
} from './site.js';

const [hawser, undici, floor] = ['hawser', 'undici', 'floor'].map((name) => script(name));
/** `curl_multi_poll` is the cheaper of libcurl's two loops, unless most transfers are waiting. */
const libcurlOnEpoll = (job) => libcurl({ ...job, epoll: true });
const rivals = { hawser, libcurl, 'libcurl on epoll': libcurlOnEpoll, 'undici dispatch': undici };
/** The targets are set against the loop that hawser has too: sockets and a timer. */
const onEpoll = (target) => ({ against: 'libcurl on epoll', target });
const withFloor = { ...rivals, 'bare Node': floor };
const everyClient = {
  ...withFloor,
  'undici request': script('undici', { argument: 'request' }),
  'node:http': script('node-http'),
};
const fetches = {
  clients: { 'hawser/fetch': script('fetch', { argument: 'hawser' }), "Node's fetch": script('fetch') },
  against: "Node's fetch",
  target: 0.5,
};
const platforms = {
  ThreadPlatform: script('platform', { argument: 'thread' }),
  NodePlatform: script('platform'),
  libcurl,
};
const byThread = {
  clients: platforms,
  against: 'NodePlatform',
  by: 'threadCpuSeconds',
  also: { by: 'cpuSeconds', target: 1.3 },
};

const API_PATH = 'api/orders/%d?expand=items';
const small = { size: SMALL, patterned: true, inFlight: 100, warmUp: 20_000, count: 40_000 };
const streams = { http2: true, warmUp: 40_000, count: 60_000 };
const application = { ...small, application: true, numbered: true };
const manyHosts = { ...small, origins: 1000, inFlight: 5000 };
const large = { size: LARGE, patterned: true, borrow: true, inFlight: 1, warmUp: 20, count: 12 };

/** A job for a path on one of nginx's ports. */
const at = (port, path, job) => async () => {
  const { urls, ca } = await nginx();
  return { url: `${urls[port]}/${path}`, ...(urls[port].startsWith('https') && { ca }), ...job };
};

/** A job for a path on `site0.localhost`, and so on. */
const onSites = (path, job) => async () => ({
  url: `http://site%d.localhost:${(await nginx()).ports.http}/${path}`,
  ...job,
});

const hawserCommand = [process.execPath, 'dist/cli/main.js'];

/** For a command that prints the size of what it fetched, and nothing else. */
function sizes(output, { size, runs = 1 }) {
  if (output !== `${size}\n`.repeat(runs)) throw new Error(`it printed ${output}`);
  return runs;
}

function wrkCount(output) {
  if (/Non-2xx|Socket errors/.test(output)) throw new Error(`it printed ${output}`);
  return Number(/(\d+) requests in/.exec(output)[1]);
}

const fetching = (program) =>
  command(({ url, flags = [] }) => [...program, '-qsSo/dev/null', '-w%{size_download}\\n', ...flags, url], sizes);

export const ROWS = {
  keepalive: { title: '1 KB, keep-alive', clients: everyClient, also: onEpoll(0.75), job: at('http', 'small', small) },
  tls: { title: 'The same over TLS', clients: everyClient, also: onEpoll(0.9), job: at('https', 'small', small) },
  http2: {
    title: 'HTTP/2, 100 streams',
    clients: { ...rivals, 'node:http2': script('node-http2') },
    also: onEpoll(0.6),
    job: at('h2', 'small', { ...small, ...streams }),
  },
  app: {
    title: "An application's requests, TLS",
    clients: withFloor,
    also: onEpoll(0.9),
    job: at('https', API_PATH, application),
  },
  'app-http2': {
    title: 'The same on HTTP/2',
    clients: rivals,
    also: onEpoll(0.8),
    job: at('h2', API_PATH, { ...application, ...streams }),
  },
  hosts: {
    title: '5,000 at once to 1,000 hosts',
    clients: withFloor,
    also: onEpoll(0.55),
    job: onSites('small', manyHosts),
  },
  // From a server that answers at once, a client may get by with far fewer connections than transfers.
  waiting: {
    title: 'The same, all waiting for answers',
    clients: {
      hawser,
      libcurl: libcurlOnEpoll,
      'libcurl on poll': libcurl,
      'undici dispatch': undici,
      'bare Node': floor,
    },
    job: onSites('paced/small', manyHosts),
    rounds: 3,
  },
  fresh: {
    title: 'A new connection each time',
    clients: withFloor,
    also: onEpoll(1.7),
    job: at('http', 'closing/small', { ...small, closes: true, warmUp: 8000, count: 8000 }),
  },
  handshake: {
    title: 'A new host each time, a full handshake',
    clients: { ...withFloor, 'reportChain: false': script('hawser', { argument: '{"reportChain":false}' }) },
    also: onEpoll(1.9),
    async job() {
      const { ports, ca } = await web();
      const url = `https://site%d.web.localhost:${ports.https}/small`;
      return { ...small, url, ca, curves: 'X25519', numbered: true, closes: true, warmUp: 3000, count: 1500 };
    },
  },
  large: { title: '128 MB down', clients: withFloor, also: onEpoll(1.08), job: at('http', 'large', large) },
  'large-tls': {
    title: '128 MB down, TLS',
    clients: withFloor,
    also: onEpoll(1.2),
    job: at('https', 'large', { ...large, warmUp: 4, count: 6 }),
  },
  upload: {
    title: '64 MB up, from memory',
    clients: rivals,
    also: onEpoll(1),
    job: async () => ({ url: (await sink()).url, upload: UPLOAD, size: 0, inFlight: 1, warmUp: 20, count: 30 }),
  },
  crawl: {
    title: 'Gzipped pages, TLS, cookies, 200 origins',
    clients: rivals,
    also: onEpoll(1.2),
    async job() {
      const { ports, ca } = await sites();
      const url = `https://site%d.localhost:${ports.https}/page`;
      return { url, ca, crawl: true, origins: SITES, size: PAGE, inFlight: 100, warmUp: 8000, count: 10_000 };
    },
  },
  'http2-large': {
    title: 'HTTP/2, 128 MB bodies',
    clients: rivals,
    also: onEpoll(1.2),
    job: at('h2', 'large', { ...large, http2: true, warmUp: 4, count: 4 }),
  },
  ftp: {
    title: 'FTP, 128 MB files',
    clients: { hawser, libcurl },
    target: 1.3,
    job: async () => ({ url: `${(await vsftpd()).url}/large`, ...large }),
  },
  sftp: {
    title: 'SFTP, 256 MB, as a command',
    clients: { hawser: fetching(hawserCommand), curl: fetching(['curl']) },
    against: 'curl',
    by: 'seconds',
    target: 2,
    async job() {
      const { url, root, user, keyPath } = await sshd();
      return {
        url: `${url}${join(root, 'large')}`,
        size: 2 * LARGE,
        flags: ['-k', '-u', `${user}:`, '--key', keyPath],
      };
    },
  },
  queue: {
    title: 'Queued behind 100 connections',
    clients: {
      '100,000 queued': script('queue', { argument: '100000' }),
      '10,000 queued': script('queue', { argument: '10000' }),
    },
    against: '10,000 queued',
    target: 1,
    job: at('http', 'small', { ...small, count: 100_000 }),
    rounds: 3,
  },
  batch: {
    title: '1,000,000 URLs on 200 origins',
    clients: { batch: script('list'), 'bare transfers': script('list', { argument: 'bare' }) },
    against: 'bare transfers',
    target: 1.2,
    rounds: 3,
    job: onSites('small', { ...small, origins: SITES, warmUp: 100_000, count: 900_000 }),
  },
  origins: {
    title: '15,000 transfers at once to 5,000 origins',
    // At 100 bytes a second, the first answer is still coming when the last connection has been made.
    clients: {
      hawser: script('origins', { argument: '?rate=100' }),
      'with 1,024 descriptors': script('origins', { descriptors: 1024 }),
    },
    against: 'hawser',
    rounds: 1,
    async job() {
      return { url: 'http://127.%d/small', origins: (await manyAddresses()).origins, count: 15_000, size: SMALL };
    },
  },
  fetch: { title: 'fetch, 1 KB', ...fetches, job: at('http', 'small', { ...small, count: 20_000 }) },
  'app-fetch': {
    title: "fetch, an application's requests",
    ...fetches,
    job: at('http', API_PATH, { ...application, count: 20_000 }),
  },
  'thread-tls': {
    title: 'A thread for I/O, 1 KB over TLS, 100 in flight',
    ...byThread,
    target: 0.45,
    job: at('https', 'small', small),
  },
  'thread-large': {
    title: 'A thread for I/O, 128 MB over TLS',
    ...byThread,
    target: 0.2,
    job: at('https', 'large', { ...large, warmUp: 4, count: 8 }),
  },
  blocking: {
    title: 'A blocking call, 1 KB',
    clients: {
      transferSync: script('blocking', { argument: 'hawser/thread' }),
      'sync-fetch': script('blocking', { argument: 'sync-fetch' }),
      'sync-request': script('blocking', { argument: 'sync-request' }),
    },
    against: 'transferSync',
    by: 'seconds',
    rounds: 3,
    job: at('http', 'small', { size: SMALL, warmUpSeconds: 2, seconds: 3 }),
  },
  frames: {
    title: '60 frames a second, 1,000 HTTPS transfers under way',
    // On one core, the I/O thread would interrupt the frame that is being timed.
    clients: {
      ThreadPlatform: script('frames', { argument: 'thread', cores: '0,1' }),
      NodePlatform: script('frames', { cores: '0,1' }),
    },
    against: 'NodePlatform',
    by: 'slowFrameMs',
    rounds: 3,
    job: at('https', 'slow', { size: SLOW, inFlight: 1000, warmUp: 360, count: 600 }),
  },
  load: {
    title: 'Load tools, 100 connections for 10 s',
    clients: {
      'hawser-load': command(
        ({ url }) => [process.execPath, 'dist/load/main.js', '-c', '100', '-d', '10s', '--json', url],
        (output) => JSON.parse(output).statuses[200],
      ),
      wrk: command(({ url }) => ['wrk', '-t1', '-c100', '-d10s', url], wrkCount),
      autocannon: command(
        ({ url }) => [process.execPath, 'node_modules/autocannon/autocannon.js', '-c100', '-d10', '--json', url],
        (output) => JSON.parse(output)['2xx'],
      ),
    },
    against: 'wrk',
    target: 1 / 0.7,
    rounds: 3,
    job: at('http', 'small', {}),
  },
  start: {
    title: 'One small GET, as a whole process',
    clients: {
      hawser: fetching(hawserCommand),
      'node -e 0': command(
        () => [process.execPath, '-e', '0'],
        (_, { runs }) => runs,
      ),
      curl: fetching(['curl']),
    },
    against: 'node -e 0',
    by: 'seconds',
    target: 2,
    job: at('http', 'small', { size: SMALL, runs: 20 }),
  },
};

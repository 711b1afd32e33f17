import { simClient } from '../support/sim-client.js';
import { serveHttp } from '../support/sim-http.js';

/** Origins that take 100 ms over each answer. `order` has the requests, and `most` the peaks of those under way. */
export function slowSites(hosts, multiOptions = {}, simOptions = {}) {
  const client = simClient(simOptions, multiOptions);
  const [order, busy, most] = [[], {}, {}];
  function* answer({ path, headers: { host } }, peer) {
    order.push(path);
    for (const key of [host, 'all']) most[key] = Math.max(most[key] ?? 0, (busy[key] = (busy[key] ?? 0) + 1));
    yield* peer.sleep(100);
    for (const key of [host, 'all']) busy[key]--;
    return {};
  }
  const servers = hosts.map((host) => serveHttp(client.sim, `http://${host}`, answer));
  return { ...client, servers, order, most };
}

export const times = (count, make) => Promise.all(Array.from({ length: count }, (_, at) => make(at)));

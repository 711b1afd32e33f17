import { batch } from 'hawser';
import { SimPlatform } from 'hawser/sim';
import { serveHttp } from '../support/sim-http.js';

export async function collect(results) {
  const all = [];
  for await (const result of results) all.push(result);
  return all;
}

export const pages = (host, count) => Array.from({ length: count }, (_, at) => `http://${host}/${at}`);

/** A simulation with no latency. `log` has each request to a `site`, with its time; `load` the most at once. */
export function world(seed = 1) {
  const sim = new SimPlatform({ seed, latencyMs: 0 });
  const log = [];
  const load = { now: 0, most: 0 };
  const start = (source, options) => batch(source, { multi: { platform: sim }, ...options });

  /** `answer` is given the request, how many the site has had before, and the peer. */
  function site(host, { ms = 0, connectMs, answer = () => ({ body: 'ok' }) } = {}) {
    const own = { now: 0, most: 0, count: 0 };
    serveHttp(
      sim,
      `http://${host}`,
      function* (request, peer) {
        log.push({ ...request, host, at: Math.round(sim.now()) });
        for (const each of [load, own]) each.most = Math.max(each.most, ++each.now);
        yield* peer.sleep(ms);
        for (const each of [load, own]) each.now--;
        return answer(request, own.count++, peer);
      },
      { connectMs },
    );
    return own;
  }

  const times = (host) => log.filter((each) => each.host === host).map(({ at }) => at);
  return { sim, log, load, site, times, start, run: (source, options) => collect(start(source, options)) };
}

import { simClient } from './sim-client.js';
import { serveHttp } from './sim-http.js';

/**
 * A simulated server at `http://site.test` that gives `answer` (see `httpScript`), and a Multi on the same network.
 * Gives `{ sim, multi, server, send }`, where `send(options, path)` makes one transfer.
 */
export function simulatedSite(answer = undefined, simOptions = {}) {
  const { sim, multi } = simClient(simOptions);
  const server = serveHttp(sim, 'http://site.test', answer);
  return { sim, multi, server, send: (options = {}, path = '/') => multi.transfer(`http://site.test${path}`, options) };
}

/** An answer that promises `size` bytes, sends only `body`, and then closes, or with `stall` says no more. */
export const cutAnswer = (body, size, { stall = false } = {}) =>
  function* (_request, peer) {
    peer.send(`HTTP/1.1 200 OK\r\nContent-Length: ${size}\r\n\r\n${body}`);
    yield* peer.sleep(stall ? Infinity : 10);
    peer.close();
  };

import { simClient } from '../../../support/sim-client.js';
import { scriptHttp2, serveHttp2 } from '../../../support/sim-http2.js';

export const ORIGIN = 'https://site.test';

function siteWith(serve, behaviour, { simulation, multi: multiOptions, ...serverOptions } = {}) {
  const { sim, multi } = simClient(simulation, multiOptions);
  const server = serve(sim, ORIGIN, behaviour, serverOptions);
  const get = (path = '/', options = {}) => multi.transfer(ORIGIN + path, options);
  /** The frames of a type that the client has sent on a connection, once the network has settled. */
  async function sent(type, connection = 0) {
    await sim.sleep(100);
    return server.sessions[connection].frames.filter((frame) => frame.type === type);
  }
  return { sim, multi, server, get, sent };
}

/** A client, and a server at `ORIGIN` that gives `answer` (see `serveHttp2`). `get(path, options)` makes a transfer. */
export const answeringSite = (answer, options) => siteWith(serveHttp2, answer, options);

/** As `answeringSite`, with a script for each connection (see `scriptHttp2`). */
export const scriptedSite = (script, options) => siteWith(scriptHttp2, script, options);

/** A script that answers each request with its own body, or else with its path. */
export function* echo(h2) {
  for (;;) {
    const request = yield* h2.request();
    h2.respond(request, { body: request.body.length > 0 ? request.body : request.path });
  }
}

export const textOf = async (response) => String((await response).content);

export const times = (count, make) => Array.from({ length: count }, (_, index) => make(index));

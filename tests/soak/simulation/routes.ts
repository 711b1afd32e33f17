// The indirect routes to a site: through a proxy, and by a name that is looked up over HTTPS.
import { readHead, serveHttp } from '../../support/sim-http.js';
import { serveHttp2 } from '../../support/sim-http2.js';

export const ROUTES = ['http', 'https', 'socks5h', 'doh'];

const DOH_IP = '10.1.0.1';
const PROXY_PORTS = { http: 81, https: 82, socks5h: 83 };

/** Each answers the client's request for a connection, and gives the port that it asks for. */
const HANDSHAKES = {
  *http(peer) {
    const { path } = yield* readHead(peer);
    peer.send('HTTP/1.1 200 Connected\r\n\r\n');
    return path.split(':')[1];
  },
  *socks5h(peer) {
    yield* peer.take((yield* peer.take(2))[1]);
    peer.send('\x05\0');
    yield* peer.take((yield* peer.take(5))[4]);
    const port = (yield* peer.take(2)).readUInt16BE();
    peer.send('\x05\0\0\x01\0\0\0\0\0\0');
    return port;
  },
};

/** The site's own machine is its proxy, so a tunnel only has to go on with the script of the port that was named. */
export function serveProxies(sim, host, injector) {
  for (const [scheme, port] of Object.entries(PROXY_PORTS)) {
    function* script(peer) {
      const wanted = yield* (HANDSHAKES[scheme] ?? HANDSHAKES.http)(peer);
      const server = injector.servers.get(`${peer.localAddress.ip}:${wanted}`);
      if (server.tls) yield* peer.startTls(server.tls === true ? {} : server.tls);
      peer.carriesData = wanted > 1024;
      yield* server.script(peer);
    }
    sim.serve(`${host}:${port}`, script, { tls: scheme === 'https' });
  }
}

/** Knows that the site `kindN.test` is at 10.0.N.1, and has no IPv6 address. */
export function serveDoh(sim, random) {
  function answer({ body: query }) {
    const number = /(\d).test/s.exec(query.toString('latin1'))[1];
    const record = query.at(-3) === 1 ? [0xc0, 12, 0, 1, 0, 1, 0, 0, 0, 60, 0, 4, 10, 0, number, 1] : [];
    const head = [...query.subarray(0, 2), 0x81, 0x80, 0, 1, 0, record.length > 0 ? 1 : 0, 0, 0, 0, 0];
    return { body: Buffer.from([...head, ...query.subarray(12), ...record]) };
  }
  random.pick([serveHttp, serveHttp2])(sim, `https://${DOH_IP}`, answer);
}

/** The options for one of `ROUTES` to `host`. */
export function routeOptions(route, host) {
  if (route === 'doh') return { dns: { dohUrl: `https://${DOH_IP}/` } };
  return { proxy: `${route}://${host}:${PROXY_PORTS[route]}`, proxyTunnel: true };
}

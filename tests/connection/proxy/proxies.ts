import { Multi } from 'hawser';
import { SimPlatform } from 'hawser/sim';

/** A simulated proxy at proxy.test:1080 that runs `script`, and a way to make requests through it. */
export function behindProxy(script, { scheme = 'http', tls, ...simulation } = {}) {
  const sim = new SimPlatform(simulation);
  const proxy = sim.serve('proxy.test:1080', script, { tls });
  const multi = new Multi({ platform: sim });
  const get = (url, options) => multi.transfer(url, { proxy: `${scheme}://proxy.test:1080`, ...options });
  return { sim, proxy, multi, get };
}

/** Once the proxy has let the client through, it plays the server too. */
export function* playOrigin(peer) {
  for (;;) {
    yield* peer.line('\r\n\r\n');
    peer.send('HTTP/1.1 200 OK\r\nContent-Length: 7\r\n\r\nthrough');
  }
}

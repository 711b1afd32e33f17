// A world is a platform with servers to try it on: `serve(script, { unix })`, `dial(to, script)`, `echoDatagrams()`,
// a `folder`, a look-up that fails, and the TLS options that do and do not trust its servers.
import { createSocket } from 'node:dgram';
import { once } from 'node:events';
import { connect, createServer } from 'node:net';
import { join } from 'node:path';
import { SimPlatform } from 'hawser/sim';
import { certificates } from '../../support/certificates.js';
import { scratchFolder } from '../../support/scratch.js';
import { RealPeer } from './real-peer.js';

export function simWorld(options) {
  const sim = new SimPlatform(options);
  return {
    platform: sim,
    folder: () => '/folder',
    serve: async (script, { unix } = {}) => sim.serve(unix ? '/socket' : '127.0.0.1:0', script),
    dial: (to, script) => sim.dial({ ip: '127.0.0.1', port: 20 }, to, script),
    async echoDatagrams() {
      const server = sim.serveDatagrams('127.0.0.1:0', ({ data, from }) => server.send(data, from));
      return server;
    },
    failingLookup: async () => ({ host: 'missing.test', family: 0, resolver: 'system' }),
    trust: () => ({}),
    end() {},
  };
}

/** `platform` against real servers on loopback. */
export function realWorld(platform) {
  const cleanUps = [];
  const adopt = (socket, script) => {
    cleanUps.push(() => socket.destroy());
    return new RealPeer(socket, script);
  };
  async function serveDatagrams(answer) {
    const socket = createSocket('udp4', (data, from) => socket.send(answer(data), from.port, from.address));
    await once(socket.bind(0, '127.0.0.1'), 'listening');
    cleanUps.push(() => socket.close());
    return { ip: '127.0.0.1', port: socket.address().port };
  }
  return {
    platform,
    folder: scratchFolder,
    async serve(script, { unix } = {}) {
      const peers = [];
      const server = createServer({ allowHalfOpen: true }, (socket) => peers.push(adopt(socket, script)));
      const path = unix && join(scratchFolder(), 'socket');
      await once(server.listen(unix ? { path } : { host: '127.0.0.1', port: 0 }), 'listening');
      const close = () => server.close();
      cleanUps.push(close);
      return { ip: path || '127.0.0.1', port: unix ? 0 : server.address().port, peers, close };
    },
    dial: (to, script) => adopt(connect({ host: to.ip, port: to.port, allowHalfOpen: true }), script),
    echoDatagrams: () => serveDatagrams((data) => data),
    async failingLookup() {
      const noSuchName = (query) => Buffer.concat([query.subarray(0, 2), Buffer.of(0x81, 0x83), query.subarray(4)]);
      const { ip, port } = await serveDatagrams(noSuchName);
      return { host: 'missing.test', family: 0, resolver: 'c-ares', servers: [`${ip}:${port}`] };
    },
    trust: () => ({ ca: certificates().authority.cert }),
    end: () => cleanUps.forEach((cleanUp) => cleanUp()),
  };
}

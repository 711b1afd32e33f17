// The simulator has no real sockets, so the cases meet its own servers.
import { SimPlatform } from 'hawser/sim';
import { test } from 'uvu';
import { casesFor } from '../../../lib/platform/contract/cases.js';

function simWorld(options) {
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

const NETWORKS = { calm: {}, 'with faults': { latencyMs: [0, 9], splitReads: true, shortWrites: true } };

for (const [name, options] of Object.entries(NETWORKS)) {
  for (const { title, run } of casesFor(new SimPlatform(), () => simWorld(options))) test(`${name}: ${title}`, run);
}

test.run();

import { clearTimeout, setTimeout } from 'node:timers';
import type { Platform } from '../../../include-types/index.js';
import { Client, type CaseContext, type Define } from './client.js';
import { clockAndNames, connecting, streams, watching } from './core.js';
import { datagrams, files, listeners, tls } from './optional.js';
import type { RealWorld } from './real-world.js';

const TIMEOUT_MS = 60_000;

/** One thing that a platform must do. */
export interface ContractCase {
  readonly title: string;
  /** Rejects if the platform does not do it. */
  readonly run: () => Promise<void>;
}

type Part = 'tls' | 'listeners' | 'datagrams' | 'files';

/** The cases for every platform, and for the optional parts that `sample` has. */
export function casesFor(sample: Platform, makeWorld: () => RealWorld): ContractCase[] {
  const cases: ContractCase[] = [];
  const define: Define<Part> = (title, body) => cases.push({ title, run: () => runIn(makeWorld(), body) });
  for (const group of [clockAndNames, connecting, streams, watching]) group(define);
  for (const [part, group] of Object.entries({ tls, listeners, datagrams, files })) {
    if (sample[part as Part]) group(define);
  }
  return cases;
}

async function runIn(world: RealWorld, body: (context: CaseContext<Part>) => unknown): Promise<void> {
  const platform = world.platform as CaseContext<Part>['platform'];
  const client = new Client(platform);
  const connectTo: CaseContext['connectTo'] = async (script) => {
    const server = await world.serve(script);
    const socket = await client.connect(server);
    await client.until(() => server.peers.length > 0);
    return { socket, peer: server.peers[0] };
  };
  let timer: NodeJS.Timeout | undefined;
  const hang = new Promise((_, reject) => {
    timer = setTimeout(() => reject(new Error(`the platform did not answer in ${TIMEOUT_MS} ms`)), TIMEOUT_MS);
  });
  try {
    await Promise.race([body({ world, client, platform, connectTo }), hang]);
  } finally {
    clearTimeout(timer);
    try {
      for (const socket of client.sockets) client.close(socket, true);
    } finally {
      world.end();
    }
  }
}

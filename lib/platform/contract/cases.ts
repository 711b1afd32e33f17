import { clearTimeout, setTimeout } from 'node:timers';
import type { Platform } from '../../../include-types/index.js';
import { Client, type Context, type Define } from './client.js';
import { clockAndNames, connecting, streams, watching } from './core.js';
import { datagrams, files, listeners, tls } from './optional.js';
import type { World } from './world.js';

const PATIENCE_MS = 60_000;

/** One thing that a platform must do. */
export interface ContractCase {
  readonly title: string;
  /** Rejects if the platform does not do it. */
  readonly run: () => Promise<void>;
}

type Part = 'tls' | 'listeners' | 'datagrams' | 'files';

/** The cases for every platform, and for the optional parts that `sample` has. */
export function casesFor(sample: Platform, makeWorld: () => World): ContractCase[] {
  const cases: ContractCase[] = [];
  const define: Define<Part> = (title, body) => cases.push({ title, run: () => runIn(makeWorld(), body) });
  for (const group of [clockAndNames, connecting, streams, watching]) group(define);
  for (const [part, group] of Object.entries({ tls, listeners, datagrams, files })) {
    if (sample[part as Part]) group(define);
  }
  return cases;
}

async function runIn(world: World, body: (context: Context<Part>) => unknown): Promise<void> {
  const platform = world.platform as Context<Part>['platform'];
  const client = new Client(platform);
  let timer: NodeJS.Timeout | undefined;
  const hang = new Promise((_, reject) => {
    timer = setTimeout(() => reject(new Error(`the platform did not answer in ${PATIENCE_MS} ms`)), PATIENCE_MS);
  });
  try {
    await Promise.race([body({ world, client, platform }), hang]);
  } finally {
    clearTimeout(timer);
    try {
      for (const socket of client.sockets) client.close(socket, true);
    } finally {
      world.end();
    }
  }
}

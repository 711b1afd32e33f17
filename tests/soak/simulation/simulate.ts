import { Clocks } from './clocks.js';
import { Crowd } from './crowd.js';
import { Downloads } from './downloads.js';
import { Shortage } from './shortage.js';

export const SCENES = { crowd: Crowd, clocks: Clocks, downloads: Downloads, shortage: Shortage };

/** Plays one seed of each of `scenes`. Gives `{ breaches, succeeded, failed }`. `log` hears each event. */
export async function simulate(seed, { scenes = Object.keys(SCENES), log } = {}) {
  const total = { breaches: [], succeeded: 0, failed: 0 };
  for (const name of scenes) {
    log?.(`--- ${name}`);
    const scene = new SCENES[name](seed, log);
    await scene.play();
    total.breaches.push(...scene.referee.breaches.map((breach) => `in ${name} ${breach}`));
    total.succeeded += scene.succeeded;
    total.failed += scene.failed;
  }
  return total;
}

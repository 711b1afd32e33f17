import { Clocks } from './clocks.js';
import { Crowd } from './crowd.js';
import { Downloads } from './downloads.js';
import { Shortage } from './shortage.js';

const SCENES = { crowd: Crowd, clocks: Clocks, downloads: Downloads, shortage: Shortage };
/** These have far fewer cases than the crowd, so they take turns. */
const IN_TURN = ['downloads', 'shortage', 'downloads'];

/** Plays one seed of each of `scenes`. Gives `{ breaches, succeeded, failed }`. `log` hears each event. */
export async function simulate(seed, { scenes = ['crowd', 'clocks', IN_TURN[seed % IN_TURN.length]], log } = {}) {
  const total = { breaches: [], succeeded: 0, failed: 0 };
  for (const name of scenes) {
    if (!SCENES[name]) throw new TypeError(`There is no scene "${name}". There are: ${Object.keys(SCENES).join(', ')}`);
    log?.(`--- ${name}`);
    const scene = new SCENES[name](seed, log);
    await scene.play();
    total.breaches.push(...scene.referee.breaches.map((breach) => `in ${name} ${breach}`));
    total.succeeded += scene.succeeded;
    total.failed += scene.failed;
  }
  return total;
}

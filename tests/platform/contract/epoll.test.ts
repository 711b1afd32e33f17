import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { platformContract } from './suite.js';
import { realWorld } from './worlds.js';

const load = () => import('../../../docs/examples/epoll-platform.js');

if (process.platform === 'linux') {
  const { EpollPlatform } = await load();
  platformContract('the epoll example', () => sharingNodesLoop(new EpollPlatform()), []);
} else {
  test('the epoll example does not load without Linux', async () => {
    assert.instance(await load().catch((error) => error), Error);
  });
  test.run();
}

/** The servers are in this process, so the two loops take turns. */
function sharingNodesLoop(platform) {
  const world = realWorld(platform);
  let next = setImmediate(function turn() {
    next = setImmediate(turn);
    platform.turn(1);
  });
  const end = () => {
    clearImmediate(next);
    world.end();
  };
  return { ...world, end };
}

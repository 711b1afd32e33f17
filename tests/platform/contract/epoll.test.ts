import { platformContract } from 'hawser/contract';
import { test } from 'uvu';
import * as assert from 'uvu/assert';

const load = () => import('../../../docs/examples/epoll-platform.js');

if (process.platform === 'linux') {
  const { EpollPlatform } = await load();
  const platform = new EpollPlatform();
  for (const { title, run } of platformContract(platform, { turn: () => platform.turn(1) })) test(title, run);
} else {
  test('the epoll example does not load without Linux', async () => {
    assert.instance(await load().catch((error) => error), Error);
  });
}

test.run();

import { platformContract } from 'hawser/contract';
import { ThreadPlatform } from 'hawser/thread';
import { test } from 'uvu';

const platform = new ThreadPlatform();
for (const { title, run } of platformContract(platform, { turn: () => platform.turn(1) })) test(title, run);
test.after(() => platform.close());

test.run();

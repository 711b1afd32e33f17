import { suite } from 'uvu';
import { Client } from './client.js';
import * as core from './core.js';
import * as optional from './optional.js';

const PATIENCE_MS = 60_000;

/** Tests what every Platform must do, and each optional part in `parts`, with a new world for each test. */
export function platformContract(name, makeWorld, parts = Object.keys(optional)) {
  const tests = suite(name);
  const test = (title, body) =>
    tests(title, async () => {
      const world = makeWorld();
      const client = new Client(world.platform);
      let timer;
      const hang = new Promise((_, reject) => (timer = setTimeout(reject, PATIENCE_MS, new Error('it hangs'))));
      try {
        await Promise.race([body({ world, client, platform: world.platform }), hang]);
      } finally {
        clearTimeout(timer);
        for (const socket of client.sockets) client.close(socket, true);
        world.end();
      }
    });
  for (const define of [...Object.values(core), ...parts.map((part) => optional[part])]) define(test);
  tests.run();
}

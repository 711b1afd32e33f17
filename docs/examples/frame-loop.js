// node frame-loop.js URL...
// A game's loop: 60 frames a second, of which the transfers get about 4 ms each. They move only inside perform().
import { setTimeout as sleep } from 'node:timers/promises';
import { Easy, Multi } from 'hawser';
import { printResult } from './print-result.js';

const FRAME_MS = 1000 / 60;
const BUDGET_MS = 4;

const multi = new Multi({ autoDrive: false });
for (const url of process.argv.slice(2)) multi.add(new Easy({ url, timeoutMs: 30_000 }));

let frames = 0;
let longestMs = 0;
for (let running = 1, nextFrame = performance.now(); running > 0; frames++) {
  const started = performance.now();
  running = multi.perform(BUDGET_MS);
  longestMs = Math.max(longestMs, performance.now() - started);

  for (let done; (done = multi.infoRead());) printResult(done);

  // Update and draw here. Then sleep, which is also when Node's loop reads the sockets. A late frame is not made up for.
  nextFrame = Math.max(nextFrame + FRAME_MS, performance.now());
  await sleep(Math.ceil(nextFrame - performance.now()));
}
multi.close();
console.log(`${frames} frames; the longest perform() took ${longestMs.toFixed(1)} ms`);

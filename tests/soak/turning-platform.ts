import { once } from 'node:events';
import threads from 'node:worker_threads';
import { ThreadPlatform } from 'hawser/thread';

/** What this thread holds. It needs --expose-gc. */
export function memoryInUse() {
  // The second collection frees the buffers that the first found dead.
  for (let round = 0; round < 2; round++) globalThis.gc();
  const { heapUsed, arrayBuffers } = process.memoryUsage();
  return heapUsed + arrayBuffers;
}

/** A ThreadPlatform that is turned from Node's loop until `close`. `memoryOfThread` gives what its I/O thread holds. */
export function turningPlatform() {
  const { Worker } = threads;
  const probe = `const port = require('node:worker_threads').parentPort;
    port.on('message', () => port.postMessage((${memoryInUse})())).unref();`;
  let worker;
  threads.Worker = function (source, settings) {
    return (worker = new Worker(probe + source, settings));
  };
  const platform = new ThreadPlatform();
  threads.Worker = Worker;
  let next = setImmediate(function again() {
    next = setImmediate(again);
    platform.turn(5);
  });
  async function memoryOfThread() {
    worker.postMessage('measure');
    return (await once(worker, 'message'))[0];
  }
  function close() {
    clearImmediate(next);
    platform.close();
  }
  return { platform, memoryOfThread, close };
}

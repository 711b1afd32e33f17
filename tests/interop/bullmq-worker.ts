// A worker process for bullmq.test.ts. Its arguments are the port of Redis, the queue and its own name.
// Under tsx, a package that a .cts file is the first to load cannot require another later on, as BullMQ does.
import 'bullmq';
import { createWorker } from 'hawser/bullmq';

const [port, queue, name] = process.argv.slice(2);
const worker = createWorker(queue, {
  worker: {
    connection: { host: '127.0.0.1', port: Number(port) },
    concurrency: 4,
    lockDuration: 3000,
    stalledInterval: 500,
  },
  perHost: 3,
  defaults: { userAgent: name },
});
await worker.waitUntilReady();
process.send('ready');
process.on('disconnect', () => worker.close());

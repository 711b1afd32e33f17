import { createWorker } from 'hawser/bullmq';

createWorker('queue', { worker: { connection: { path: 'no-such-socket' } } }).on('error', ({ message }) => {
  console.log(message);
  process.exit();
});

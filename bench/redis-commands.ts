// Counts the Redis commands of hawser/bullmq, with so many jobs waiting on 100 slow hosts. It starts its own Redis.
// Usage: node --import tsx bench/redis-commands.ts [WAITING_JOBS...]
import { measureCommands } from '../tests/interop/bullmq-commands.js';
import { startDaemon } from '../tests/interop/daemon.js';
import { scratchFolder } from '../tests/support/scratch.js';
import { freePort } from '../tests/support/servers.js';

const sizes = process.argv.length > 2 ? process.argv.slice(2).map(Number) : [1000, 100_000];
if (!sizes.every((size) => Number.isInteger(size) && size >= 1000)) {
  throw new Error('Each argument must be a number of jobs, 1000 or more');
}

const port = await freePort();
const flags = ['--bind', '127.0.0.1', '--port', String(port), '--save', '', '--dir', scratchFolder()];
const redis = await startDaemon('redis-server', flags, { port });
for (const waiting of sizes) {
  const costs = await measureCommands({ host: '127.0.0.1', port }, { waiting, hosts: 100, pages: 700, pageMs: 1000 });
  const [page, parking] = [costs.page, costs.parking].map(
    ({ commands, scripts }) => `${commands.toFixed(1)} commands (${scripts.toFixed(1)} scripts)`,
  );
  console.log(`${waiting} waiting: a page costs ${page}, and parking a job ${parking}`);
}
await redis.stop();

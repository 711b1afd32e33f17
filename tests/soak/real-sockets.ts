// real-sockets.ts [COUNT [thread]]
// Makes COUNT transfers, a million by default, against a server that breaks a fifth of them. No broken one may succeed,
// no sound one may fail, and memory and descriptors must stay flat. It needs --expose-gc.
// With `thread` they run on a ThreadPlatform, and the memory is that of both threads.
import { fork } from 'node:child_process';
import { once } from 'node:events';
import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { Code, Multi, TransferError } from 'hawser';
import { bodyName, bodyOf } from './simulation/bodies.js';
import { Random } from './simulation/random.js';
import { HTTP_1, HTTP_2 } from './styles.js';
import { memoryInUse, turningPlatform } from './turning-platform.js';
import { wholeNumber } from './whole-number.js';

const AT_ONCE = 100;
const STAGES = 10;
/** The stages in which code is still being compiled and caches fill. */
const WARM_UP = 3;
const MOST_GROWTH = 2e6;
const MOST_VIOLATIONS = 20;

const count = wholeNumber(process.argv[2] ?? '1000000');
const server = fork(join(import.meta.dirname, 'faulty-server.ts'));
server.on('exit', (code) => {
  console.log(`FAILED: the server ended with ${code}`);
  process.exit(1);
});
const [{ ports, ca }] = await once(server, 'message');

const plain = { origin: `http://127.0.0.1:${ports[0]}`, styles: HTTP_1 };
const secure = { origin: `https://127.0.0.1:${ports[1]}`, styles: HTTP_1, options: { tls: { ca } } };
const http2 = { origin: `http://127.0.0.1:${ports[2]}`, styles: HTTP_2, options: { httpVersion: '2-prior-knowledge' } };
const SITES = [...Array(7).fill(plain), secure, http2, http2];

const random = new Random(1);
const thread = process.argv[3] === 'thread' ? turningPlatform() : undefined;
const multi = new Multi({ platform: thread?.platform });
const codes = {};
let [started, violations] = [0, 0];

function check(holds, violation) {
  if (!holds && ++violations <= MOST_VIOLATIONS) console.log(`FAILED: ${violation}`);
}

async function transferOne(id) {
  const { origin, styles, options } = random.pick(SITES);
  const broken = random.oneIn(5);
  const style = random.pick(Object.keys(broken ? styles.broken : styles.sound));
  const name = bodyName(id, 2 + random.below(random.oneIn(200) ? 10_000 : 50), random);
  const url = `${origin}/${style}/${name}`;
  const timeoutMs = style === 'hang' ? 1 + random.below(50) : 120_000;
  try {
    const { content } = await multi.transfer(url, { ...options, proxy: '', decompress: true, timeoutMs });
    check(!broken && content.equals(bodyOf(name)), `a wrong success for ${url}`);
  } catch (error) {
    const hung = error.code === Code.OperationTimedOut && style !== 'hang';
    check(broken && error instanceof TransferError && !hung, `${url}: ${error.message}`);
    codes[error.code] = (codes[error.code] ?? 0) + 1;
  }
}

const openDescriptors = () => readdirSync('/dev/fd').length;

/** How many descriptors the pool does not account for, once those that are closing have had time to. */
async function strayDescriptors(baseline) {
  const strays = () => openDescriptors() - baseline - multi.stats().connections;
  for (let waited = 0; strays() > 0 && waited < 5000; waited += 10) await sleep(10);
  return strays();
}

// Node opens a spare descriptor with its first socket, and more with its first output.
console.log(`${count} transfers, ${AT_ONCE} at once, on ${thread ? 'ThreadPlatform' : 'NodePlatform'}`);
await transferOne(started++);
const baseline = openDescriptors() - multi.stats().connections;
const startedAt = performance.now();
let settledMemory = Infinity;

for (let stage = 1; stage <= STAGES && violations === 0; stage++) {
  const work = async () => {
    while (started < (count * stage) / STAGES && violations < MOST_VIOLATIONS) await transferOne(started++);
  };
  await Promise.all(Array.from({ length: AT_ONCE }, work));
  const strays = await strayDescriptors(baseline);
  const memory = memoryInUse() + ((await thread?.memoryOfThread()) ?? 0);
  if (stage === WARM_UP) settledMemory = memory;
  console.log(`${started} done: ${(memory / 1e6).toFixed(1)} MB, ${multi.stats().connections} idle connections`);
  check(strays <= 0, `${strays} descriptors have leaked`);
  check(multi.stats().connections <= 3 * AT_ONCE, 'the pool grows');
  check(memory - settledMemory < MOST_GROWTH, `memory has grown by ${memory - settledMemory} bytes`);
}

await multi.shutdown();
check((await strayDescriptors(baseline)) <= 0, 'descriptors are open after shutdown()');
const { succeeded, failed, connectionsOpened } = multi.stats();
const seconds = ((performance.now() - startedAt) / 1000).toFixed(1);
console.log(
  `${succeeded} succeeded and ${failed} ended in an error, on ${connectionsOpened} connections, in ${seconds} s`,
);
console.log(`errors by code: ${JSON.stringify(codes)}`);
console.log(violations === 0 ? 'passed' : `${violations} checks FAILED`);
process.exitCode = violations === 0 ? 0 : 1;
thread?.close();
server.removeAllListeners('exit').disconnect();

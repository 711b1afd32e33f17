// node epoll-loop.js URL...
// A raw epoll loop with two descriptors: a clock of its own, and one for all transfers. Linux only; it needs koffi.
import { Easy, Multi } from 'hawser';
import { ThreadPlatform } from 'hawser/thread';
import { CLOEXEC, EPOLL_CTL_ADD, EPOLLIN, EVENT_SIZE, libc, NONBLOCK } from './libc.js';
import { printResult } from './print-result.js';

const CLOCK_MONOTONIC = 1;
const TICK_NS = 10_000_000n;

const wakeDescriptor = libc.eventfd(0, NONBLOCK | CLOEXEC);
const platform = new ThreadPlatform({ wakeDescriptor });
const multi = new Multi({ platform, onDone: printResult });
for (const url of process.argv.slice(2)) multi.add(new Easy({ url, timeoutMs: 30_000 }));

const clock = libc.timerfd_create(CLOCK_MONOTONIC, NONBLOCK | CLOEXEC);
libc.timerfd_settime(clock, 0, BigInt64Array.of(0n, TICK_NS, 0n, TICK_NS), null);
let ticks = 0;

const epoll = libc.epoll_create1(CLOEXEC);
const event = Buffer.alloc(EVENT_SIZE);
for (const fd of [wakeDescriptor, clock]) {
  event.writeUInt32LE(EPOLLIN);
  event.writeInt32LE(fd, EVENT_SIZE - 8);
  libc.epoll_ctl(epoll, EPOLL_CTL_ADD, fd, event);
}

while (multi.stats().running > 0) {
  if (!libc.epoll_wait(epoll, event, 1, -1)) continue;
  const fd = event.readInt32LE(EVENT_SIZE - 8);
  // Read first: the turn may cause the next wake-up, which a later read would swallow.
  libc.read(fd, Buffer.alloc(8), 8);
  if (fd === wakeDescriptor) platform.turn(0);
  else ticks++;
}

multi.close();
platform.close();
for (const fd of [epoll, clock, wakeDescriptor]) libc.close(fd);
console.log(`${ticks} ticks`);

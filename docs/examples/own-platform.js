// node own-platform.js URL...
// Plain HTTP on the Platform of epoll-platform.js, with no thread and no turn of Node's loop. Linux only; it needs koffi.
import { Easy, Multi } from 'hawser';
import { EpollPlatform } from './epoll-platform.js';
import { printResult } from './print-result.js';

const platform = new EpollPlatform();
const multi = new Multi({ platform, onDone: printResult });
for (const url of process.argv.slice(2)) multi.add(new Easy({ url, timeoutMs: 30_000 }));

while (multi.stats().running > 0) platform.turn();
multi.close();

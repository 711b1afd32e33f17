// node libuv-loop.js URL...
// A second libuv loop, with a timer of its own and one poll handle for all transfers. Linux only; it needs koffi.
import { Easy, Multi } from 'hawser';
import { ThreadPlatform } from 'hawser/thread';
import koffi from 'koffi';
import { CLOEXEC, libc, NONBLOCK } from './libc.js';
import { printResult } from './print-result.js';

const [UV_POLL, UV_TIMER, UV_READABLE, UV_RUN_DEFAULT] = [8, 13, 1, 0];

// Node exports the libuv that it is built on.
const node = koffi.load(null);
const Callback = koffi.pointer(koffi.proto('void Callback(void *handle)'));
const uv = {
  loop_size: node.func('size_t uv_loop_size()'),
  handle_size: node.func('size_t uv_handle_size(int type)'),
  loop_init: node.func('int uv_loop_init(void *loop)'),
  loop_close: node.func('int uv_loop_close(void *loop)'),
  run: node.func('int uv_run(void *loop, int mode)'),
  poll_init: node.func('int uv_poll_init(void *loop, void *handle, int fd)'),
  poll_start: node.func('int uv_poll_start(void *handle, int events, Callback *callback)'),
  timer_init: node.func('int uv_timer_init(void *loop, void *handle)'),
  timer_start: node.func('int uv_timer_start(void *handle, Callback *callback, uint64_t ms, uint64_t repeatMs)'),
  close: node.func('void uv_close(void *handle, Callback *callback)'),
};

const wakeDescriptor = libc.eventfd(0, NONBLOCK | CLOEXEC);
const platform = new ThreadPlatform({ wakeDescriptor });
const multi = new Multi({ platform, onDone: printResult });
for (const url of process.argv.slice(2)) multi.add(new Easy({ url, timeoutMs: 30_000 }));

const sizes = [uv.loop_size(), uv.handle_size(UV_POLL), uv.handle_size(UV_TIMER)];
const [loop, poll, timer] = sizes.map((size) => koffi.alloc('char', size));
let ticks = 0;

function onWake() {
  libc.read(wakeDescriptor, Buffer.alloc(8), 8);
  platform.turn(0);
}

function onTick() {
  ticks++;
  // The loop ends with its last handle.
  if (multi.stats().running === 0) for (const handle of [poll, timer]) uv.close(handle, null);
}

uv.loop_init(loop);
uv.poll_init(loop, poll, wakeDescriptor);
uv.poll_start(poll, UV_READABLE, koffi.register(onWake, Callback));
uv.timer_init(loop, timer);
uv.timer_start(timer, koffi.register(onTick, Callback), 10, 10);
uv.run(loop, UV_RUN_DEFAULT);
uv.loop_close(loop);

multi.close();
platform.close();
libc.close(wakeDescriptor);
console.log(`${ticks} ticks`);

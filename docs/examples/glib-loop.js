// node glib-loop.js URL...
// GLib's main loop, as in a GTK program, with a timeout of its own and one source for all transfers.
// Linux only; it needs koffi and libglib-2.0.
import { Easy, Multi } from 'hawser';
import { ThreadPlatform } from 'hawser/thread';
import koffi from 'koffi';
import { CLOEXEC, libc, NONBLOCK } from './libc.js';
import { printResult } from './print-result.js';

const [G_IO_IN, G_SOURCE_CONTINUE] = [1, 1];

const glib = koffi.load('libglib-2.0.so.0');
const SourceFunc = koffi.pointer(koffi.proto('int SourceFunc()'));
const g = {
  main_loop_new: glib.func('void *g_main_loop_new(void *context, int running)'),
  main_loop_run: glib.func('void g_main_loop_run(void *loop)'),
  main_loop_quit: glib.func('void g_main_loop_quit(void *loop)'),
  unix_fd_add: glib.func('uint g_unix_fd_add(int fd, int condition, SourceFunc *callback, void *data)'),
  timeout_add: glib.func('uint g_timeout_add(uint ms, SourceFunc *callback, void *data)'),
};

const wakeDescriptor = libc.eventfd(0, NONBLOCK | CLOEXEC);
const platform = new ThreadPlatform({ wakeDescriptor });
const multi = new Multi({ platform, onDone: printResult });
for (const url of process.argv.slice(2)) multi.add(new Easy({ url, timeoutMs: 30_000 }));

const loop = g.main_loop_new(null, 0);
let ticks = 0;

function onWake() {
  libc.read(wakeDescriptor, Buffer.alloc(8), 8);
  platform.turn(0);
  return G_SOURCE_CONTINUE;
}

function onTick() {
  ticks++;
  if (multi.stats().running === 0) g.main_loop_quit(loop);
  return G_SOURCE_CONTINUE;
}

g.unix_fd_add(wakeDescriptor, G_IO_IN, koffi.register(onWake, SourceFunc), null);
g.timeout_add(10, koffi.register(onTick, SourceFunc), null);
g.main_loop_run(loop);

multi.close();
platform.close();
libc.close(wakeDescriptor);
console.log(`${ticks} ticks`);

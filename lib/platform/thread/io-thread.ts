import type { MessagePort, Worker } from 'node:worker_threads';
import { lacksDescriptors } from '../../errors/transfer-error.js';
import { nodeFiles } from '../node/files.js';
import { now } from '../node/timers.js';
import { Signals, type SharedSignals } from './signals.js';
import source from './source.cjs';
import { openWakeDescriptor, type WakeDescriptor } from './wake-descriptor.js';

/** Node tells only its event loop of a thread that could not start, so a caller that blocks can only give up. */
const START_LIMIT_MS = 20_000;
/** What the event loop of a thread opens, and some to spare. */
const DESCRIPTORS_PER_THREAD = 6;

/** What a thread is started with. */
export type Role =
  | { role: 'io'; signals: SharedSignals; port: MessagePort; lifeline: MessagePort | undefined }
  | { role: 'sentinel'; signals: SharedSignals; lifeline: MessagePort };

/** The life of the thread that does the I/O. */
export class IoThread {
  readonly signals: Signals;
  readonly port: MessagePort;
  started = false;
  /** Why it could not start, or has died, if Node has said. */
  trouble: unknown = undefined;
  private readonly wake: WakeDescriptor | undefined;
  private worker: Worker | undefined = undefined;
  private sentinel: Worker | undefined = undefined;
  private closed = false;

  /** Returns when the thread runs, or is known not to. */
  constructor(wakeDescriptor: number | undefined) {
    this.wake = wakeDescriptor === undefined ? undefined : openWakeDescriptor(wakeDescriptor);
    this.signals = Signals.create(this.wake?.descriptor);
    const { port1, port2 } = new (process.getBuiltinModule('node:worker_threads').MessageChannel)();
    this.port = port1;
    try {
      this.start(port2);
      this.started = true;
    } catch (error) {
      this.trouble = error;
      this.signals.announceEnd();
      void this.worker?.terminate();
    }
  }

  /** Calls back when the thread is gone, if Node's loop turns. */
  onExit(listener: () => void): void {
    this.worker?.on('exit', listener);
  }

  /** Lets go of the thread, which has been ordered to end. */
  close(): void {
    if (this.closed) return;
    this.closed = true;
    this.signals.silence();
    this.wake?.close();
    this.port.close();
    void this.sentinel?.terminate();
    // It may have bytes to deliver, and on NodePlatform those keep the process alive.
    this.worker?.ref();
  }

  /** Sleeps until the thread has ended, or `condition` holds, or the clock reads `deadline`. */
  waitUntil(deadline: number, condition?: () => boolean): void {
    const { signals } = this;
    for (let seen = signals.news; !signals.ended && !condition?.() && now() < deadline; seen = signals.news) {
      signals.sleep(seen, deadline - now());
    }
  }

  private start(port: MessagePort): void {
    const { signals } = this;
    const threads = this.wake ? 2 : 1;
    demandDescriptors(DESCRIPTORS_PER_THREAD * threads);
    // A thread that is terminated, or runs out of memory, has no last words. A second one wakes the caller for it.
    const lifeline = this.wake && new (process.getBuiltinModule('node:worker_threads').MessageChannel)();
    this.worker = startWorker({ role: 'io', signals: signals.shared, port, lifeline: lifeline?.port1 });
    this.worker.on('error', (error) => (this.trouble ??= error)).on('exit', () => signals.announceEnd());
    if (lifeline) this.sentinel = startWorker({ role: 'sentinel', signals: signals.shared, lifeline: lifeline.port2 });
    this.waitUntil(now() + START_LIMIT_MS, () => signals.news >= threads);
    if (signals.ended) throw new Error('it ended at once');
    if (signals.news < threads) throw new Error(`it gave no sign of life in ${START_LIMIT_MS} ms`);
  }
}

function startWorker(workerData: Role): Worker {
  const { Worker, MessagePort } = process.getBuiltinModule('node:worker_threads');
  const worker = new Worker(source, {
    eval: true,
    name: `hawser ${workerData.role}`,
    workerData,
    transferList: Object.values(workerData).filter((value) => value instanceof MessagePort),
    // The program's loaders and preloads have no business here, but the permission model must hold here too.
    ...(process.permission ? {} : { execArgv: [], env: { ...process.env, NODE_OPTIONS: '' } }),
  });
  worker.on('error', () => {}).unref();
  return worker;
}

/** Throws if there are fewer. Starting the thread would fail too, but in silence. */
function demandDescriptors(count: number): void {
  const releases: (() => void)[] = [];
  try {
    while (releases.length < count) releases.push(nodeFiles.reserve!());
  } catch (error) {
    if (lacksDescriptors(error)) throw error;
  } finally {
    for (const release of releases) release();
  }
}

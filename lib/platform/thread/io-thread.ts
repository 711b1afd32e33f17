import type { MessagePort, Worker } from 'node:worker_threads';
import { lacksDescriptors } from '../../errors/transfer-error.js';
import { nodeFiles } from '../node/files.js';
import { now } from '../node/timers.js';
import { Signals, type SharedSignals } from './signals.js';
import source from './source.cjs';
import { openWakeDescriptor, type WakeDescriptor } from './wake-descriptor.js';

/** Node tells only its event loop of a thread that could not start, so the rest of us can only wait. */
const START_LIMIT_MS = 20_000;
/** What the event loop of a thread opens, and some to spare. */
const DESCRIPTORS_PER_THREAD = 6;
/** How long the end of the process waits for what has been sent. */
const EXIT_LIMIT_MS = 2500;

/** What a thread is started with. */
export type Role =
  | { role: 'io'; signals: SharedSignals; port: MessagePort; lifeline: MessagePort | undefined }
  | { role: 'sentinel'; signals: SharedSignals; lifeline: MessagePort };

/** The threads that may still have something to deliver. */
const running = new Set<IoThread>();

/** Node stops all workers when the process ends, with whatever they have yet to send. */
function finishAll(): void {
  const deadline = now() + EXIT_LIMIT_MS;
  for (const thread of running) thread.close();
  for (const thread of running) thread.waitUntil(() => thread.signals.ended, deadline);
}

/** The life of the thread that does the I/O. */
export class IoThread {
  readonly signals: Signals;
  readonly port: MessagePort;
  /** Why it could not start, or has died, if Node has said. */
  trouble: unknown = undefined;
  private readonly wake: WakeDescriptor | undefined;
  private worker: Worker | undefined = undefined;
  private sentinel: Worker | undefined = undefined;
  private closed = false;

  /** Returns when the thread runs, or is known not to. `lastOrders` sends what is left to say before it is closed. */
  constructor(
    wakeDescriptor: number | undefined,
    private readonly lastOrders: () => void,
  ) {
    this.wake = wakeDescriptor === undefined ? undefined : openWakeDescriptor(wakeDescriptor);
    const signals = (this.signals = Signals.create(this.wake?.descriptor));
    const { port1, port2 } = new (process.getBuiltinModule('node:worker_threads').MessageChannel)();
    this.port = port1;
    try {
      this.start(port2);
      this.waitUntil(() => signals.started || signals.ended, now() + START_LIMIT_MS);
      if (!signals.started) throw new Error(signals.ended ? 'it ended at once' : `${START_LIMIT_MS} ms have passed`);
    } catch (error) {
      this.trouble = error;
      signals.announceEnd();
      void this.worker?.terminate();
    }
  }

  /** The thread closes its sockets, delivers what they have taken, and ends. */
  close(): void {
    if (this.closed) return;
    this.closed = true;
    this.signals.silence();
    this.wake?.close();
    this.lastOrders();
    this.port.close();
    void this.sentinel?.terminate();
    // As a write on NodePlatform does, that keeps the process alive.
    this.worker?.ref();
  }

  waitUntil(condition: () => boolean, deadline: number): void {
    const { signals } = this;
    for (let seen = signals.news; !condition() && now() < deadline; seen = signals.news) {
      signals.sleep(seen, deadline - now());
    }
  }

  private start(port: MessagePort): void {
    const signals = this.signals.shared;
    demandDescriptors(DESCRIPTORS_PER_THREAD * (this.wake ? 2 : 1));
    // A thread that is terminated, or runs out of memory, has no last words. A second one wakes the caller for it.
    const lifeline = this.wake && new (process.getBuiltinModule('node:worker_threads').MessageChannel)();
    this.worker = startWorker({ role: 'io', signals, port, lifeline: lifeline?.port1 });
    this.worker.on('error', (error) => (this.trouble ??= error));
    this.worker.on('exit', () => {
      running.delete(this);
      this.signals.announceEnd();
    });
    if (lifeline) this.sentinel = startWorker({ role: 'sentinel', signals, lifeline: lifeline.port2 });
    if (!process.listeners('exit').includes(finishAll)) process.on('exit', finishAll);
    running.add(this);
  }
}

function startWorker(workerData: Role): Worker {
  const { Worker, MessagePort } = process.getBuiltinModule('node:worker_threads');
  const worker = new Worker(source, {
    eval: true,
    name: `hawser ${workerData.role}`,
    workerData,
    transferList: Object.values(workerData).filter((value) => value instanceof MessagePort),
    // Or Node would open the process's own, to copy the thread's output there.
    stdout: true,
    stderr: true,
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

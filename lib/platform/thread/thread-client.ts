import { Code } from '../../../include-types/index.js';
import { SlotMap } from '../../collections/slot-map.js';
import { lacksDescriptors, messageOf, TransferError } from '../../errors/transfer-error.js';
import { now } from '../node/timers.js';
import { Channel, type Batch } from './channel.js';
import { reviveError, type ClonedError } from './cloning.js';
import type { IoThread } from './io-thread.js';
import { ROOT, type Order, type RootReports } from './messages.js';

/** How often a silent I/O thread is checked for having died. */
const PROBE_MS = 250;

/** The calling thread's half of a socket, a look-up or a file call. */
export interface Receiver {
  /** The I/O thread is gone, and no report will come. */
  fail(error: Error): void;
}

/** The calling thread's end of the channel. It sends orders, hands reports to their receivers, and calls no user. */
export class ThreadClient implements RootReports {
  readonly receivers = new SlotMap<Receiver>();
  /** Set once the I/O thread takes no more orders. */
  failure: TransferError | undefined = undefined;
  /** When the oldest order that has yet to go was given. */
  unsentSince = Infinity;
  /** How many polls have yet to be answered. */
  polls = 0;
  /** When the I/O thread will wake the caller. */
  private alarmAt = Infinity;
  private readonly channel: Channel<Order>;
  private readonly directory = { get: (id: number) => (id === ROOT ? this : this.receivers.get(id)) };
  private seenNews = 0;
  private aliveAt = now();
  /** Whether this release of Node tells of a port whose other end is closed. */
  private readonly canProbe: boolean;

  constructor(
    private readonly thread: IoThread,
    private readonly polled: () => void,
  ) {
    this.channel = new Channel(thread.port, () => (this.unsentSince = Infinity));
    this.canProbe = this.channel.flush();
    this.receive();
  }

  get hasNews(): boolean {
    return !this.failure && this.thread.signals.news !== this.seenNews;
  }

  add(order: Order): void {
    if (this.failure) return;
    this.channel.add(order);
    if (this.unsentSince === Infinity && !this.channel.isEmpty) this.unsentSince = now();
  }

  /** As `Channel.extend`. */
  extend(id: number, name: Order[1], bytes: Buffer): boolean {
    return this.channel.extend(id, name, bytes);
  }

  flush(): void {
    if (!this.channel.isEmpty && !this.failure) this.channel.flush();
  }

  /** Asks the I/O thread to poll. Returns whether it will. */
  poll(): boolean {
    if (this.failure) return false;
    this.polls++;
    this.add([ROOT, 'poll']);
    return true;
  }

  /** Has the wake descriptor written at `time`. An alarm that has become too early is left to ring. */
  setAlarm(time: number): void {
    if (time === Infinity ? this.alarmAt === Infinity : time >= this.alarmAt) return;
    this.alarmAt = time;
    this.add([ROOT, 'setAlarm', time]);
  }

  /** Takes in the reports that have come. Their bytes are good until `release`. */
  receive(): void {
    const { signals, port } = this.thread;
    if (this.failure) return;
    if (!this.hasNews) return this.probe();
    const { news, ended } = signals;
    const { receiveMessageOnPort } = process.getBuiltinModule('node:worker_threads');
    this.seenNews = news;
    for (let batch; (batch = receiveMessageOnPort(port));) this.channel.deliver(batch.message as Batch, this.directory);
    if (ended) this.died(this.thread.trouble);
    else this.aliveAt = now();
  }

  release(): void {
    this.channel.release();
  }

  /** Sleeps until there is news, for `ms` at most, and not past the next probe. */
  sleep(ms: number): void {
    const { signals } = this.thread;
    signals.sleep(this.failure ? signals.news : this.seenNews, Math.min(ms, PROBE_MS));
  }

  end(): void {
    this.add([ROOT, 'end']);
    this.flush();
    this.fail(new TransferError(Code.FailedInit, 'the ThreadPlatform is closed'));
  }

  onPolled(): void {
    this.polls--;
    this.polled();
  }

  onAlarm(): void {
    this.alarmAt = Infinity;
  }

  onCrash(error: ClonedError): void {
    this.died(reviveError(error));
  }

  /** The port of a thread that was terminated, or ran out of memory, is closed. Without Node's loop nothing else tells. */
  private probe(): void {
    if (!this.canProbe || now() - this.aliveAt < PROBE_MS) return;
    this.aliveAt = now();
    if (!this.channel.flush()) this.thread.signals.announceEnd();
  }

  private died(cause: unknown): void {
    const what = this.thread.started ? 'has died' : 'could not start';
    const why = cause === undefined ? 'it was terminated, or ran out of memory' : messageOf(cause);
    // With a lack of descriptors as its cause, a transfer would wait for one, and that would not bring the thread back.
    const options = cause === undefined || lacksDescriptors(cause) ? undefined : { cause };
    this.fail(new TransferError(Code.FailedInit, `the I/O thread ${what}: ${why}`, options));
  }

  /** Fails all that is under way, and all that follows. */
  private fail(failure: TransferError): void {
    if (this.failure) return;
    this.failure = failure;
    for (const receiver of [...this.receivers.values()]) receiver.fail(failure);
  }
}

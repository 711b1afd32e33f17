import type { MessagePort } from 'node:worker_threads';
import type { Address, Cancel, Socket } from '../../../../include-types/index.js';
import { NodePlatform } from '../../node/index.js';
import { limitReads } from '../../node/stream.js';
import { now, setImmediate } from '../../node/timers.js';
import { cloneError } from '../cloning.js';
import { READ_BYTES } from '../flow.js';
import {
  ROOT,
  type ConnectOrder,
  type FileOrder,
  type LookupOrder,
  type RootOrders,
  type TlsOrder,
} from '../messages.js';
import { adoptSettings } from '../node-settings.js';
import type { Signals } from '../signals.js';
import { DatagramRelay } from './datagram.js';
import { FileRelay } from './files.js';
import { ListenerRelay } from './listener.js';
import { Reporter } from './reporter.js';
import { StreamRelay } from './stream.js';

export function serve(port: MessagePort, signals: Signals): void {
  limitReads(READ_BYTES);
  const { reporter } = new Server(port, signals);
  const crash = (error: unknown): void => {
    reporter.post([ROOT, 'onCrash', cloneError(error)]);
    reporter.flush();
  };
  process.on('uncaughtExceptionMonitor', crash);
  process.on('exit', (code) => {
    crash(`it exited with code ${code}`);
    signals.announceEnd();
  });
  signals.notify();
}

/** Carries out the orders that are for no socket in particular, on a NodePlatform. */
class Server implements RootOrders {
  readonly adoptSettings = adoptSettings;
  readonly reporter: Reporter;
  private readonly platform = new NodePlatform();
  private readonly files: FileRelay;
  private cancelAlarm: Cancel | undefined = undefined;

  constructor(
    private readonly port: MessagePort,
    signals: Signals,
  ) {
    this.reporter = new Reporter(port, signals, this);
    this.files = new FileRelay(this.platform.files, this.reporter);
  }

  connect(id: Socket, request: ConnectOrder, tls: TlsOrder | undefined): void {
    new StreamRelay(this.platform, this.reporter, id).connect(request, tls);
  }

  listen(id: Socket, local: Address): void {
    new ListenerRelay(this.platform, this.reporter, id).open(() => this.platform.listeners.listen(local));
  }

  openDatagrams(id: Socket, local: Address): void {
    new DatagramRelay(this.platform, this.reporter, id).open(() => this.platform.datagrams.open(local));
  }

  lookUp(id: number, { wantsPartial, ...request }: LookupOrder): void {
    const { reporter } = this;
    const onPartial = wantsPartial ? (ips: readonly string[]) => reporter.post([id, 'onPartial', ips]) : undefined;
    const cancel = this.platform.lookup({ ...request, onPartial }, (error, ips) => {
      reporter.relays.delete(id);
      reporter.post([id, 'onAnswer', ips, error && cloneError(error)]);
    });
    const close = (): void => {
      reporter.relays.delete(id);
      cancel();
    };
    reporter.relays.set(id, { close });
  }

  callFiles(data: Buffer | undefined, id: number, order: FileOrder): void {
    void this.files.call(id, order, data && Buffer.from(data));
  }

  /** The poll that brought this order may have begun before the order was given, so it waits for the next. */
  poll(): void {
    setImmediate(() => setImmediate(() => this.reporter.post([ROOT, 'onPolled'])));
  }

  setAlarm(time: number): void {
    this.cancelAlarm?.();
    // Node's timers may fire early.
    const ring = (): void => (now() < time ? this.setAlarm(time) : this.reporter.post([ROOT, 'onAlarm']));
    this.cancelAlarm = time === Infinity ? undefined : this.platform.setTimer(Math.ceil(time - now()), ring);
  }

  end(): void {
    this.port.close();
    this.setAlarm(Infinity);
    for (const relay of [...this.reporter.relays.values()]) relay.close(false);
  }
}

import {
  Poll,
  type Address,
  type Cancel,
  type ConnectRequest,
  type Datagrams,
  type Files,
  type Listeners,
  type LookupCallback,
  type LookupRequest,
  type Outgoing,
  type Platform,
  type ReadResult,
  type Socket,
  type Tls,
} from '../../../include-types/index.js';
import { amount, group, integer } from '../../checks/checks.js';
import { notOpen } from '../node/socket-numbers.js';
import { NodeSystem } from '../node/system.js';
import { RemoteDatagrams } from './datagram.js';
import { RemoteFiles } from './files.js';
import { RemoteListener } from './listener.js';
import { RemoteLookup } from './lookup.js';
import { CallerLoop } from './loop.js';
import { SecurableStream } from './secure-stream.js';
import { RemoteSocket } from './socket.js';

/** How long `close` waits for a disk. */
const FILES_LIMIT_MS = 2000;

export interface ThreadPlatformOptions {
  /**
   * An eventfd, a FIFO or a pipe's write end, which stays yours. Eight bytes are written to it when `turn` has work,
   * timers included, and not again until `turn` has run.
   */
  wakeDescriptor?: number;
}

const checkOptions = group<ThreadPlatformOptions>({ wakeDescriptor: integer(0, 2 ** 31 - 1) });

/**
 * The real world, for a loop that is not Node's. A worker thread does the I/O, and every callback is made on the calling
 * thread, from `turn`.
 */
export class ThreadPlatform extends NodeSystem implements Platform {
  readonly #loop: CallerLoop;
  readonly #files: RemoteFiles;
  #closing = false;

  readonly files: Files;

  readonly tls: Tls = {
    start: (socket, request) => this.#get(socket).startTls(request),
    handshake: (socket) => this.#get(socket).tlsOutcome(),
    stop: (socket, notify) => this.#get(socket).stopTls(notify),
  };

  readonly listeners: Listeners = {
    listen: (local) => new RemoteListener(this.#loop, local).id,
    accept: (listener) => this.#get<RemoteListener>(listener).accept(),
    tune: (socket, settings) => this.#get(socket).tune(settings),
  };

  readonly datagrams: Datagrams = {
    open: (local) => new RemoteDatagrams(this.#loop, local).id,
    sendTo: (socket, data, to) => this.#get<RemoteDatagrams>(socket).sendTo(data, to),
    recvFrom: (socket) => this.#get<RemoteDatagrams>(socket).recvFrom(),
  };

  /** Starts the thread and waits for it, which takes some tens of milliseconds. If it cannot start, transfers fail. */
  constructor(options: ThreadPlatformOptions = {}) {
    super();
    this.#loop = new CallerLoop(checkOptions(options, '').wakeDescriptor);
    this.#files = new RemoteFiles(this.#loop);
    this.files = this.#files.files;
  }

  /**
   * Whether the thread is known to be gone, so that every transfer would fail.
   * @internal
   */
  get dead(): boolean {
    return this.#loop.client.failure !== undefined;
  }

  /**
   * How many calls on files are under way.
   * @internal
   */
  get fileCalls(): number {
    return this.#files.unsettled;
  }

  /**
   * Waits for I/O or a timer, `limitMs` at most, and makes the callbacks. With 0 it never blocks. What a callback throws
   * comes out of here, and the callbacks behind it are made in the next turn. Inside a callback it does nothing.
   */
  turn(limitMs: number): void {
    amount(limitMs, 'limitMs');
    try {
      this.#loop.turn(limitMs);
    } finally {
      if (this.#closing) this.#end();
    }
  }

  /**
   * Without arguments, ends the thread. What was sent is still delivered, transfers under way fail in the next turn, and
   * `wakeDescriptor` is not written again. With a socket, it is `Platform.close`.
   */
  close(): void;
  close(socket: Socket, abort: boolean): void;
  close(socket?: Socket, abort = false): void {
    if (socket === undefined) this.#end();
    else this.#find(socket)?.close(abort);
  }

  setTimer(ms: number, callback: () => void): Cancel {
    return this.#loop.setTimer(ms, callback);
  }

  lookup(request: LookupRequest, callback: LookupCallback): Cancel {
    const lookup = new RemoteLookup(this.#loop, request, callback);
    return () => lookup.cancel();
  }

  connect(request: ConnectRequest): Socket {
    return SecurableStream.connect(this.#loop, request).id;
  }

  connected(socket: Socket): boolean {
    return this.#get(socket).connected();
  }

  localAddress(socket: Socket): Address {
    return this.#get(socket).localAddress();
  }

  recv(socket: Socket): ReadResult {
    return this.#get(socket).recv();
  }

  send(socket: Socket, data: Outgoing): number {
    return this.#get(socket).send(data);
  }

  shutdown(socket: Socket): boolean {
    return this.#get(socket).shutdown();
  }

  watch(socket: Socket, what: Poll, callback: (events: Poll) => void): void {
    this.#get(socket).watch(what, callback);
  }

  unwatch(socket: Socket): void {
    this.#find(socket)?.watch(Poll.None, undefined);
  }

  /** Inside a callback it is put off to the end of the turn, when the engine is free to clean up after its files. */
  #end(): void {
    this.#closing = this.#loop.turning;
    if (this.#closing) return;
    try {
      this.#files.finish(FILES_LIMIT_MS);
    } finally {
      this.#loop.close();
    }
  }

  #find(socket: Socket): RemoteSocket | undefined {
    const found = this.#loop.client.receivers.get(socket);
    return found instanceof RemoteSocket ? found : undefined;
  }

  #get<Kind extends RemoteSocket = SecurableStream>(socket: Socket): Kind {
    const found = this.#find(socket);
    if (!found) throw notOpen(socket);
    return found as Kind;
  }
}

import type { OnReadOpts, Socket } from 'node:net';
import { Poll, type Address, type Outgoing, type ReadResult } from '../../../include-types/index.js';
import { systemCode } from '../../errors/transfer-error.js';
import { ByteQueue } from '../../wire/byte-queue.js';
import { Endpoint } from './endpoint.js';
import { clearTimeout, setImmediate, setTimeout } from './timers.js';

/** With this much unread, the kernel is left to hold the rest. */
const HELD_LIMIT = 64 * 1024;
/**
 * How much is taken behind a write that is under way. Under TLS every write takes a turn of the loop, and last words,
 * such as the reset of an HTTP/2 stream, must not depend on anyone watching the socket after that.
 */
const TAIL_LIMIT = 4096;
const READ_SIZE = 512 * 1024;
const CLOSE_LIMIT_MS = 2000;

/** Every socket reads into this one buffer. It is lent to the watcher, and only what that leaves is copied. */
let readBuffer: Buffer | undefined;

/**
 * The libuv of Node 20 reports a reset right behind data as the end of the stream, since it leaves out the last read.
 * This makes that read. Under TLS it would tell nothing: a reset that follows close_notify has cut nothing off.
 */
function missedReset(socket: Socket): Error | undefined {
  const descriptor = (socket as { _handle?: { fd?: number } })._handle?.fd ?? -1;
  if (descriptor < 0 || 'encrypted' in socket) return undefined;
  try {
    process.getBuiltinModule('node:fs').readSync(descriptor, Buffer.allocUnsafe(1));
  } catch (error) {
    if (systemCode(error) === 'ECONNRESET') return error as Error;
  }
  return undefined;
}

/** Has the sockets that this thread opens from here on read no more than `size` at a time. */
export function limitReads(size: number): void {
  readBuffer = Buffer.allocUnsafeSlow(size);
}

/** A TCP or Unix socket. */
export class StreamEndpoint extends Endpoint {
  protected socket: Socket;
  private lent: Buffer | undefined = undefined;
  private held: ByteQueue | undefined = undefined;
  private paused = false;
  private ended = false;
  private writing = false;
  private tail = '';
  private writeFailure: Error | undefined = undefined;
  private afterWrite: (() => void) | undefined = undefined;
  private sending: 'open' | 'ending' | 'ended' = 'open';
  private closed = false;

  /** `open` gives a socket that is connecting and reads through `onread`, or one that a listener has accepted. */
  constructor(open: (onread: OnReadOpts) => Socket) {
    super();
    const buffer = (readBuffer ??= Buffer.allocUnsafeSlow(READ_SIZE));
    this.socket = open({ buffer, callback: (length) => this.arrived(buffer.subarray(0, length)) });
    this.listen();
    this.opened = !this.socket.connecting && !this.socket.destroyed;
    if (this.opened) this.readByEvents();
    else this.socket.on('connect', () => this.open());
  }

  localAddress(): Address {
    return { ip: this.socket.localAddress ?? '', port: this.socket.localPort ?? 0 };
  }

  recv(): ReadResult {
    const { lent, held } = this;
    if (lent) {
      this.lent = undefined;
      return lent;
    }
    if (held && held.length > 0) {
      const bytes = held.shift();
      if (this.paused && held.length < HELD_LIMIT) this.resume();
      return bytes;
    }
    if (this.ended) return null;
    if (this.failure) throw this.failure;
    return undefined;
  }

  send(data: Outgoing): number {
    if (this.writeFailure ?? this.failure) throw this.writeFailure ?? this.failure;
    if (!this.opened || (this.writing && this.tail.length + data.length > TAIL_LIMIT)) return 0;
    if (this.writing) this.tail += typeof data === 'string' ? data : data.toString('latin1');
    else this.write(data);
    return data.length;
  }

  shutdown(): boolean {
    if (this.sending === 'ended') return true;
    if (this.writeFailure ?? this.failure) throw this.writeFailure ?? this.failure;
    if (this.sending === 'open' && !this.writing) {
      this.sending = 'ending';
      this.socket.end((error?: Error | null) => {
        if (!error) this.sending = 'ended';
        this.notify();
      });
    }
    return false;
  }

  close(abort: boolean): void {
    this.closed = true;
    this.lent = this.held = undefined;
    const owesBytes = this.writing || ('encrypted' in this.socket && this.sending !== 'ended');
    if (abort || !owesBytes || !this.opened || this.failure || this.writeFailure) return void this.socket.destroy();
    const destroy = (): void => {
      clearTimeout(limit);
      this.socket.destroy();
    };
    const limit = setTimeout(destroy, CLOSE_LIMIT_MS).unref();
    this.resume();
    this.whenWritten(() => this.socket.end(destroy));
  }

  protected readiness(): number {
    if (this.failure) return Poll.InOut;
    const writable = this.opened && !this.writing && this.sending !== 'ending';
    return (this.ended || this.hasUnread() ? Poll.In : 0) | (writable ? Poll.Out : 0);
  }

  handle(): Socket {
    return this.socket;
  }

  protected hasUnread(): boolean {
    return this.lent !== undefined || (this.held !== undefined && this.held.length > 0);
  }

  protected whenWritten(then: () => void): void {
    if (this.writing) this.afterWrite = then;
    else then();
  }

  /** Goes on with a socket that wraps the present one. */
  protected wrapSocket(wrap: (socket: Socket) => Socket): void {
    this.socket = wrap(this.socket.removeAllListeners('data'));
    this.listen();
    this.readByEvents();
  }

  private listen(): void {
    if (!this.watched) this.socket.unref();
    this.socket.on('error', (error) => this.fail(error));
    this.socket.on('end', () => {
      this.failure ??= missedReset(this.socket);
      // Node reads on after a TLS error, and the close that follows is no clean end.
      this.ended = !this.failure;
      this.notify();
    });
  }

  /** Node honours `onread` only on a socket that it opens itself. */
  private readByEvents(): void {
    const { socket } = this;
    socket.on('data', (bytes: Buffer) => this.arrived(bytes) || socket.pause());
  }

  /** Returns whether to go on reading. */
  private arrived(bytes: Buffer): boolean {
    if (this.closed) return true;
    if (this.hasUnread()) this.hold(bytes);
    else this.lent = bytes;
    try {
      this.notify();
    } finally {
      if (this.lent) this.hold(this.lent);
      this.lent = undefined;
    }
    this.paused = this.held !== undefined && this.held.length >= HELD_LIMIT;
    return !this.paused;
  }

  private hold(bytes: Buffer): void {
    (this.held ??= new ByteQueue()).pushCopy(bytes);
  }

  private resume(): void {
    this.paused = false;
    this.socket.resume();
  }

  private write(data: Outgoing): void {
    this.writing = true;
    // Not `write`: on a failure that destroys the socket, and with it an early answer that waits in the kernel.
    this.socket._write(data, (typeof data === 'string' ? 'latin1' : 'buffer') as BufferEncoding, this.written);
  }

  private readonly written = (error?: Error | null): void => {
    if (!error) return this.finishWrite();
    // A turn of the loop first, in which whatever the peer said before it closed is read.
    setTimeout(() => {
      setImmediate(() => {
        this.writeFailure = error;
        this.finishWrite();
      });
    });
  };

  private finishWrite(): void {
    const { afterWrite, tail } = this;
    this.tail = '';
    if (tail !== '' && !this.writeFailure && !this.socket.destroyed) return this.write(tail);
    this.writing = false;
    this.afterWrite = undefined;
    afterWrite?.();
    // This may be inside `send`, where no watcher may be called.
    this.notifySoon();
  }
}

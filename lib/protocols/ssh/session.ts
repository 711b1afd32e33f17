import type { Duplex } from 'node:stream';
import type * as Ssh2 from 'ssh2';
import { Code, type Connection, type Dialogue, type Transfer } from '../../../include-types/index.js';
import { checkReplyDeadline, replyDeadline } from '../../dialogue/bytes.js';
import { loadPeer } from '../../packages/peers.js';
import { messageOf, TransferError } from '../../errors/transfer-error.js';
import { ByteQueue } from '../../wire/byte-queue.js';
import { printable, utf8Bytes } from '../../wire/byte-text.js';

let ssh2: typeof Ssh2 | undefined;

export function loadSsh2(): typeof Ssh2 {
  return (ssh2 ??= loadPeer<typeof Ssh2>('ssh2', 'SFTP or SCP'));
}

/**
 * An `ssh2` client on one of the engine's connections. Its socket is a stream that only `until` fills and empties, so
 * nothing moves between requests, or while a transfer is paused.
 */
export class SshSession {
  readonly client: Ssh2.Client = new (loadSsh2().Client)();
  readonly socket: Duplex;
  /** `ssh2` writes each packet in several pieces. They go out together. */
  private readonly outgoing = new ByteQueue();
  private takesInput = false;
  private failure: TransferError | undefined = undefined;
  /** libcurl has one code for what goes wrong in the key exchange, and another for later. */
  private failureCode: Code = Code.FailedInit;

  constructor(readonly connection: Connection) {
    this.socket = new (process.getBuiltinModule('node:stream').Duplex)({
      read: () => {
        if (!this.takesInput) connection.wake();
        this.takesInput = true;
      },
      write: (bytes: Buffer, _encoding, done) => {
        if (this.outgoing.length === 0) connection.wake();
        this.outgoing.push(bytes);
        done();
      },
    });
    this.socket.on('finish', () => this.fail(this.broken('the server ended the session')));
    this.client.on('handshake', () => (this.failureCode = Code.Ssh));
    this.client.on('error', (error) => {
      // After trouble with the agent, `ssh2` goes on to the next authentication method.
      if (error.level !== 'agent') this.fail(this.broken(messageOf(error)));
    });
  }

  /** Makes every later `until` throw. Only the first error is kept. */
  fail(error: TransferError): void {
    this.failure ??= error;
    this.connection.wake();
  }

  /**
   * Moves bytes both ways until `ready` holds. The server may be silent for `replyTimeoutMs`, or for any time if the
   * wait is not `forServer`.
   */
  *until(transfer: Transfer, ready: () => boolean, { forServer = true } = {}): Dialogue {
    let deadline = replyDeadline(transfer);
    for (;;) {
      if (this.failure) throw this.failure;
      if (ready()) return;
      if (this.exchange()) deadline = replyDeadline(transfer);
      else {
        if (forServer) checkReplyDeadline(transfer, deadline);
        yield;
      }
    }
  }

  /** Passes on what `ssh2` has written. */
  flush(): void {
    if (this.outgoing.length > 0) this.connection.send(this.outgoing.take());
  }

  disconnect(): void {
    this.client.end();
    this.flush();
  }

  /** Gives whether any bytes moved. */
  private exchange(): boolean {
    const { connection } = this;
    if (this.outgoing.length > 0) {
      this.flush();
      return true;
    }
    // A server that does not read must not be able to pile up our answers to it.
    const bytes = this.takesInput && connection.writable() ? connection.receive() : undefined;
    if (bytes === undefined) return false;
    if (bytes === null) throw this.broken('the server closed the connection');
    // The buffer is lent, and `ssh2` keeps views of what it is given.
    this.takesInput = this.socket.push(Buffer.from(bytes));
    return true;
  }

  private broken(reason: string): TransferError {
    return new TransferError(this.failureCode, `SSH failed: ${printable(utf8Bytes(reason))}`);
  }
}

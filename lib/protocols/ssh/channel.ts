import type { ClientCallback, ClientChannel } from 'ssh2';
import { Code, type Dialogue, type Transfer } from '../../../include-types/index.js';
import { asTransferError, TransferError } from '../../errors/transfer-error.js';
import { ByteQueue } from '../../wire/byte-queue.js';
import { printable } from '../../wire/byte-text.js';
import type { SshSession } from './session.js';

/** Far more than is ever asked for at once. */
const MAX_BUFFERED_BYTES = 16 * 1024 * 1024;
const MAX_STDERR_BYTES = 1024;

/** The input and output of a program on the server (RFC 4254, 6.5). */
export class SshChannel {
  /** What the program has written, and has not been taken yet. */
  readonly bytes = new ByteQueue();
  private stderr = '';
  private closed = false;

  private constructor(
    readonly session: SshSession,
    private readonly stream: ClientChannel,
  ) {
    const { connection } = session;
    stream.on('data', (piece: Buffer) => {
      if (this.bytes.length > MAX_BUFFERED_BYTES) {
        return session.fail(
          new TransferError(Code.TooLarge, `the server sent over ${MAX_BUFFERED_BYTES} bytes unasked`),
        );
      }
      this.bytes.push(piece);
      connection.wake();
    });
    stream.stderr.on('data', (piece: Buffer) => {
      this.stderr += piece.toString('latin1', 0, MAX_STDERR_BYTES - this.stderr.length);
    });
    stream.on('error', (error: Error) => session.fail(asTransferError(error, Code.Ssh, 'the channel failed')));
    stream.on('end', () => stream.close());
    stream.on('close', () => {
      this.closed = true;
      connection.wake();
    });
  }

  /** `start` asks `ssh2` for the program called `name`. */
  static *open(
    transfer: Transfer,
    session: SshSession,
    name: string,
    start: (done: ClientCallback) => void,
  ): Dialogue<SshChannel> {
    let channel: SshChannel | undefined;
    const refused = (error: unknown): void =>
      session.fail(asTransferError(error, Code.Ssh, `the server did not start ${name}`));
    try {
      start((error, stream) => (error ? refused(error) : (channel = new SshChannel(session, stream))));
    } catch (error) {
      refused(error);
    }
    yield* session.until(transfer, () => channel !== undefined);
    return channel!;
  }

  send(bytes: Buffer): void {
    if (this.stream.writable) this.stream.write(bytes);
  }

  /** Waits until `bytes` holds at least `size`. If the program ends first, it fails with `endedCode`. */
  *fill(transfer: Transfer, size: number, endedCode: Code = Code.Ssh): Dialogue {
    yield* this.session.until(transfer, () => this.bytes.length >= size || this.closed);
    if (this.bytes.length < size) throw this.endedEarly(endedCode);
  }

  /** The next piece of the upload, or `null` at its end, once the server has room for it. */
  *readUpload(transfer: Transfer, limit: number): Dialogue<Buffer | null> {
    const { session, stream } = this;
    session.flush();
    yield* session.until(transfer, () => this.closed || (stream.writableLength === 0 && session.connection.writable()));
    let piece: Buffer | null | undefined;
    const hasRead = (): boolean => this.closed || (piece = transfer.read(limit)) !== undefined;
    yield* session.until(transfer, hasRead, { forServer: false });
    if (piece === undefined) throw this.endedEarly(Code.UploadFailed);
    return piece;
  }

  /** Ends the program's input, and waits until the server has closed the channel. */
  *close(transfer: Transfer): Dialogue {
    this.stream.end();
    yield* this.session.until(transfer, () => this.closed);
    this.session.flush();
  }

  private endedEarly(code: Code): TransferError {
    const reason = printable(this.stderr);
    return new TransferError(code, `the program on the server ended early${reason && `: ${reason}`}`);
  }
}

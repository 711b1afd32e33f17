import { Code, type Connection, type Dialogue, type Listener } from '../../../include-types/index.js';
import type { Reply } from '../../dialogue/control.js';
import { TransferError } from '../../errors/transfer-error.js';
import { listenActively } from './active.js';
import { failure, type FtpControl, Status } from './control.js';
import { connectPassively } from './passive.js';

const ACCEPT_TIMEOUT_MS = 60_000;
/** How long to wait for a reply that the outcome does not depend on. */
const GRACE_MS = 1000;

/** The data connection of one transfer, from the choice of a port to the reply that says how the transfer went. */
export class DataChannel {
  /** The transfer's final reply, if it overtook the server's connection to us. */
  private finalReply: Reply | undefined = undefined;

  private constructor(
    private readonly control: FtpControl,
    private readonly end: Connection | Listener,
  ) {}

  /** `command` is the one that will start the transfer. */
  static *arrange(control: FtpControl, command: string): Dialogue<DataChannel> {
    const { active } = control.options;
    if (!active) return new DataChannel(control, yield* connectPassively(control, command));
    return new DataChannel(control, yield* listenActively(control, active === true ? {} : active));
  }

  /** Call once the server has agreed to the transfer: many start their side of TLS only then. */
  *open(): Dialogue<Connection> {
    const { transfer, connection, session } = this.control;
    const data = 'accept' in this.end ? yield* this.accept(this.end) : this.end;
    // Resuming the control connection's session shows the server that both connections are one client's.
    if (session.protectsData) yield* this.withServerReason(transfer.startTls(data, connection), Code.SslConnectError);
    return data;
  }

  /** For a transfer that turns out not to be needed. */
  cancel(): void {
    this.end.close();
  }

  /** Waits for the server to say that all went well. */
  *confirm(): Dialogue {
    const reply = this.finalReply ?? (yield* this.control.reply());
    if (!reply.positive) throw this.rejection(reply, Code.PartialFile);
  }

  /**
   * Stops a transfer whose data connection we have closed. Two replies are due, one for the transfer and one for ABOR
   * (RFC 959, 4.1.3), but some servers send only one.
   */
  *abort(): Dialogue {
    const { control } = this;
    control.send('ABOR');
    control.pendingReplies = this.finalReply ? 1 : 2;
    const deadline = control.transfer.now + GRACE_MS;
    while (control.pendingReplies > 0 && (yield* this.replyBy(deadline))) control.pendingReplies--;
  }

  /** Runs a step on the data connection. If the server breaks that off, its reason comes on the control connection. */
  *withServerReason<Result>(step: Dialogue<Result>, code: Code): Dialogue<Result> {
    try {
      return yield* step;
    } catch (error) {
      const connectionErrors: Code[] = [Code.SendError, Code.RecvError, Code.SslConnectError];
      if (!(error instanceof TransferError) || !connectionErrors.includes(error.code)) throw error;
      const reply = this.finalReply ?? (yield* this.replyBy(this.control.transfer.now + GRACE_MS));
      throw reply && reply.code >= 400 ? this.rejection(reply, code) : error;
    }
  }

  private rejection(reply: Reply, code: Code): TransferError {
    const full = reply.code === Status.OverQuota || reply.code === Status.OutOfSpace;
    return this.control.refusal(full ? Code.RemoteDiskFull : code, 'the server says that the transfer failed', reply);
  }

  /** `undefined` if the reply is late, or the connection has gone. */
  private *replyBy(deadline: number): Dialogue<Reply | undefined> {
    try {
      for (;;) {
        const reply = this.control.pollReply();
        if (reply || this.control.transfer.missed(deadline)) return reply;
        yield;
      }
    } catch (error) {
      if (error instanceof TransferError && error.code === Code.RecvError) return undefined;
      throw error;
    }
  }

  private *accept(listener: Listener): Dialogue<Connection> {
    const { control } = this;
    const limit = control.options.acceptTimeoutMs ?? ACCEPT_TIMEOUT_MS;
    const deadline = control.transfer.now + limit;
    for (;;) {
      const data = listener.accept();
      if (data) {
        listener.close();
        return data;
      }
      this.finalReply ??= control.pollReply();
      if (this.finalReply && !this.finalReply.positive) {
        throw control.refusal(Code.FtpAcceptFailed, 'the server did not connect back', this.finalReply);
      }
      if (limit > 0 && !listener.heldBack?.() && control.transfer.missed(deadline)) {
        throw failure(
          Code.FtpAcceptTimeout,
          `the server did not connect back within ${limit} ms (ftp.acceptTimeoutMs)`,
        );
      }
      yield;
    }
  }
}

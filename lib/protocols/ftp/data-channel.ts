import { Code, type Connection, type Dialogue, type Listener } from '../../../include-types/index.js';
import type { Reply } from '../../dialogue/control.js';
import { TransferError } from '../../errors/transfer-error.js';
import { listenActively } from './active.js';
import { type FtpControl, Status, type TransferType } from './control.js';
import { connectPassively } from './passive.js';

const ACCEPT_TIMEOUT_MS = 60_000;

/** The data connection of one transfer, from the choice of a port to the reply that says how the transfer went. */
export class DataChannel {
  /** The transfer's final reply, if it arrived before the server had connected back. */
  private finalReply: Reply | undefined = undefined;

  private constructor(
    private readonly control: FtpControl,
    private readonly end: Connection | Listener,
  ) {}

  /** All that comes before `command`, which will start the transfer: the port, TYPE, and the user's own commands. */
  static *prepare(control: FtpControl, command: string, type: TransferType): Dialogue<DataChannel> {
    const { active, commands } = control.options;
    const end = yield* active
      ? listenActively(control, active === true ? {} : active)
      : connectPassively(control, command);
    yield* control.setType(type);
    yield* control.quote(commands?.beforeTransfer);
    return new DataChannel(control, end);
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
  abort(): Dialogue {
    return this.control.abort(this.finalReply ? 1 : 2);
  }

  /** Runs a step on the data connection. If the server breaks that off, its reason comes on the control connection. */
  *withServerReason<Result>(step: Dialogue<Result>, code: Code): Dialogue<Result> {
    try {
      return yield* step;
    } catch (error) {
      const connectionErrors: Code[] = [Code.SendError, Code.RecvError, Code.SslConnectError];
      if (!(error instanceof TransferError) || !connectionErrors.includes(error.code)) throw error;
      const reply = this.finalReply ?? (yield* this.control.optionalReply());
      throw reply && reply.code >= 400 ? this.rejection(reply, code) : error;
    }
  }

  private rejection(reply: Reply, code: Code): TransferError {
    const full = reply.code === Status.OverQuota || reply.code === Status.OutOfSpace;
    return this.control.refusal(full ? Code.RemoteDiskFull : code, 'the server says that the transfer failed', reply);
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
        const message = `the server did not connect back within ${limit} ms (ftp.acceptTimeoutMs)`;
        throw new TransferError(Code.FtpAcceptTimeout, message);
      }
      yield;
    }
  }
}

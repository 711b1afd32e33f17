import { Poll, type Cancel, type Outgoing, type Socket, type TlsRequest } from '../../../../include-types/index.js';
import { cloneError, withBuffers } from '../cloning.js';
import { MESSAGE_COST, SESSION_COST } from '../flow.js';
import type { ConnectOrder, StreamOrders, TlsOrder, Tuning } from '../messages.js';
import { Relay } from './relay.js';

/** How long a closed socket waits for the system to take what is still queued here. */
const CLOSE_LIMIT_MS = 2000;
/** A full TLS record. A full read in clear text is a multiple of it. */
const RECORD_BYTES = 16 * 1024;
/** After this much in full pieces, more is taken to be on its way. If not, the delay is small beside the whole. */
const BULK_BYTES = 4 * 1024 * 1024;

/** An order that may have to wait, and holds up those behind it. */
interface Step {
  /** A step that waits for `Poll.In` changes the layers of TLS, and nothing is read meanwhile. */
  readonly waitsFor: typeof Poll.In | typeof Poll.Out;
  /** Returns whether it is done. */
  attempt(): boolean;
}

/** A TCP or Unix socket. It reads ahead as far as the window allows, and carries out its orders in their order. */
export class StreamRelay extends Relay implements StreamOrders {
  private readonly steps: Step[] = [];
  private ended = false;
  private sendFailed = false;
  private layers = 0;
  /** How much has come in full pieces since the last short one. */
  private bulkBytes = 0;
  /** Set while it is closed, and still has bytes to deliver. */
  private cancelCloseLimit: Cancel | undefined = undefined;

  connect(order: ConnectOrder, tlsOrder: TlsOrder | undefined): void {
    const tls = tlsOrder && this.requestFor(tlsOrder);
    if (tls) this.queueHandshake(tls);
    this.open(() => this.platform.connect({ ...order, tls }));
  }

  adopt(accepted: Socket): void {
    this.opened = true;
    this.open(() => accepted);
  }

  send(lent: Outgoing): void {
    // NodePlatform takes all of a write, or none. Credit for a large one would run far ahead of the system.
    const { pieceBytes } = this.sent;
    for (let at = 0; at < lent.length; at += pieceBytes) {
      const end = at + pieceBytes;
      const piece = typeof lent === 'string' ? lent.slice(at, end) : Buffer.from(lent.subarray(at, end));
      const cost = at === 0 ? MESSAGE_COST : 0;
      this.queue(Poll.Out, () => {
        if (this.platform.send(this.socket, piece) === 0) return false;
        this.sent.add(piece.length + cost);
        return true;
      });
    }
  }

  shutdown(): void {
    this.queue(Poll.Out, () => {
      if (!this.platform.shutdown(this.socket)) return false;
      this.reporter.post([this.id, 'onShutdown']);
      return true;
    });
  }

  tune(settings: Tuning): void {
    this.guard(() => this.platform.listeners.tune!(this.socket, settings));
  }

  startTls(order: TlsOrder): void {
    this.queueHandshake(this.requestFor(order));
    this.advance();
  }

  stopTls(notify: boolean): void {
    this.queue(Poll.In, () => {
      if (!this.platform.tls.stop!(this.socket, notify)) return false;
      this.ended = false;
      this.reporter.post([this.id, 'onTlsStopped']);
      return true;
    });
  }

  override close(abort: boolean): void {
    this.cancelCloseLimit?.();
    this.cancelCloseLimit = undefined;
    if (abort || !this.usable || this.steps[0]?.waitsFor !== Poll.Out) return super.close(abort);
    this.reporter.relays.delete(this.id);
    this.cancelCloseLimit = this.platform.setTimer(CLOSE_LIMIT_MS, () => this.close(true));
    // A peer may not read until it has sent, and nobody is left to give credit.
    this.window = Infinity;
    this.advance();
  }

  protected work(): number {
    const { steps } = this;
    while (steps.length > 0 && this.attempt(steps[0])) steps.shift();
    const waitsFor = steps.length > 0 ? steps[0].waitsFor : Poll.None;
    if (this.cancelCloseLimit && waitsFor !== Poll.Out) this.close(false);
    else if (waitsFor !== Poll.In && this.read()) return waitsFor | Poll.In;
    return waitsFor;
  }

  protected override fail(error: unknown): void {
    super.fail(error);
    if (this.cancelCloseLimit) this.close(true);
  }

  private queue(waitsFor: Step['waitsFor'], attempt: Step['attempt']): void {
    this.steps.push({ waitsFor, attempt });
    if (this.steps.length === 1) this.advance();
  }

  private queueHandshake(request: TlsRequest): void {
    const { tls } = this.platform;
    const start = (): boolean => {
      tls.start(this.socket, request);
      return true;
    };
    const finish = (): boolean => {
      const info = tls.handshake(this.socket);
      if (info) this.reporter.post([this.id, 'onTlsStarted', info]);
      return info !== undefined;
    };
    this.steps.push({ waitsFor: Poll.In, attempt: start }, { waitsFor: Poll.In, attempt: finish });
  }

  private requestFor(order: TlsOrder): TlsRequest {
    const layer = this.layers++;
    const onSession: TlsRequest['onSession'] = (session) => {
      if (this.window <= 0) return;
      this.window -= SESSION_COST;
      this.reporter.post([this.id, 'onSession', session, layer]);
    };
    return { ...withBuffers(order), onSession };
  }

  /** Returns whether the step is over. A failure to send ends only that direction. */
  private attempt(step: Step): boolean {
    if (step.waitsFor === Poll.In) return step.attempt();
    try {
      return this.sendFailed || step.attempt();
    } catch (error) {
      this.sendFailed = true;
      // What the peer said before it closed goes first.
      this.guard(() => this.read());
      this.reporter.post([this.id, 'onSendError', cloneError(error)]);
      return true;
    }
  }

  /** Reports what has come. Returns whether to read on. */
  private read(): boolean {
    const { id, reporter } = this;
    while (!this.ended && this.window > 0) {
      const bytes = this.platform.recv(this.socket);
      if (bytes === undefined) return true;
      if (bytes === null) {
        this.ended = true;
        reporter.post([id, 'onEnd']);
      } else if (!this.cancelCloseLimit) {
        this.window -= bytes.length + (reporter.addData(id, bytes) ? MESSAGE_COST : 0);
        this.bulkBytes = bytes.length % RECORD_BYTES === 0 ? this.bulkBytes + bytes.length : 0;
        if (this.bulkBytes >= BULK_BYTES && this.window > 0) reporter.flushLater();
        else reporter.flushSoon();
      }
    }
    return false;
  }
}

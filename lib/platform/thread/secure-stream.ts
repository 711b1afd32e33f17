import {
  Code,
  Poll,
  type ConnectRequest,
  type TlsInfo,
  type TlsRequest,
  type TlsSession,
} from '../../../include-types/index.js';
import { TransferError } from '../../errors/transfer-error.js';
import { cloneTlsRequest, withBuffers } from './cloning.js';
import { SESSION_COST } from './flow.js';
import type { CallerLoop } from './loop.js';
import { ROOT, type StreamReports, type TlsOrder } from './messages.js';
import { tlsSettings } from './node-settings.js';
import { RemoteStream } from './stream.js';

// The I/O thread reads ahead, so bytes that must not be there may be here already, or on their way.
const injected = (): Error => new TransferError(Code.WeirdServerReply, 'clear text arrived where TLS was to start');
const notTls = (): Error =>
  new TransferError(Code.SslConnectError, 'the TLS handshake failed: the server sent clear text');
const lateData = (): Error => new Error('the server sent data in place of its close_notify');

/** A socket on which TLS can be started, any number of times over, and stopped. */
export class SecurableStream extends RemoteStream implements StreamReports {
  /** The request of each handshake so far. */
  private readonly layers: TlsRequest[] = [];
  /** The sessions of a handshake that began with the connection. Set until `startTls` is called for it. */
  private earlySessions: TlsSession[] | undefined = undefined;
  /** `'started'` and `'stopped'` last until the caller has heard of it. */
  private change: 'starting' | 'started' | 'stopping' | 'stopped' | undefined = undefined;
  private info: TlsInfo | undefined = undefined;

  static connect(loop: CallerLoop, request: ConnectRequest): SecurableStream {
    const { to, unix, localAddress, localPort, keepAliveMs, noDelay } = request;
    const tls = request.tls?.removable ? undefined : request.tls;
    const tlsOrder = tls && orderFor(loop, tls);
    const stream = new SecurableStream(loop);
    if (tls) {
      stream.layers.push(tls);
      stream.earlySessions = [];
    }
    const order = { to: { ip: to.ip, port: to.port }, unix, localAddress, localPort, keepAliveMs, noDelay };
    loop.post([ROOT, 'connect', stream.id, order, tlsOrder]);
    return stream;
  }

  startTls(request: TlsRequest): void {
    const { earlySessions } = this;
    if (earlySessions && request === this.layers[0]) {
      this.earlySessions = undefined;
      for (const session of earlySessions) this.passSession(session, request);
    } else {
      if (this.hasUnread() && this.hasBeenRead) throw injected();
      if (this.hasUnread()) this.fail(notTls());
      else this.loop.post([this.id, 'startTls', orderFor(this.loop, request)]);
      this.layers.push(request);
      this.info = undefined;
    }
    this.change = this.info ? 'started' : 'starting';
    this.notifySoon();
  }

  tlsOutcome(): TlsInfo | undefined {
    if (this.info) this.change = undefined;
    else if (this.failure) throw this.failure;
    return this.info;
  }

  stopTls(notify: boolean): boolean {
    if (this.change === 'stopped') {
      this.change = undefined;
      return true;
    }
    if (this.failure) throw this.failure;
    if (this.hasUnread()) throw lateData();
    if (this.change !== 'stopping') this.loop.post([this.id, 'stopTls', notify]);
    this.change = 'stopping';
    return false;
  }

  override onData(bytes: Buffer): void {
    if (this.change === 'starting') this.fail(notTls());
    else if (this.change === 'stopping') this.fail(lateData());
    else if (!this.failure) super.onData(bytes);
  }

  onTlsStarted(info: TlsInfo): void {
    if (this.failure) return;
    this.info = withBuffers(info);
    if (this.change === 'starting') this.change = 'started';
    this.notifySoon();
  }

  onSession(session: TlsSession, layer: number): void {
    if (this.earlySessions) this.earlySessions.push(withBuffers(session));
    else if (!this.failure) this.passSession(withBuffers(session), this.layers[layer]);
  }

  onTlsStopped(): void {
    if (this.failure) return;
    // That was the end of TLS, and not of the connection.
    this.ended = false;
    this.change = 'stopped';
    this.notifySoon();
  }

  protected override readiness(): number {
    if (this.change === undefined) return super.readiness();
    return this.change === 'started' || this.change === 'stopped' ? super.readiness() | Poll.In : Poll.None;
  }

  private passSession(session: TlsSession, request: TlsRequest): void {
    this.loop.defer(() => {
      this.credit.add(SESSION_COST);
      request.onSession(session);
      return true;
    });
  }
}

function orderFor(loop: CallerLoop, request: TlsRequest): TlsOrder {
  loop.settings.update(tlsSettings(request.options));
  return cloneTlsRequest(request);
}

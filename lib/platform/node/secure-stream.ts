import type { OnReadOpts, Socket, SocketConnectOpts } from 'node:net';
import type { TLSSocket } from 'node:tls';
import { Code, Poll, type ReadResult, type TlsInfo, type TlsRequest } from '../../../include-types/index.js';
import { TransferError } from '../../errors/transfer-error.js';
import { Handshake } from './handshake.js';
import { StreamEndpoint } from './stream.js';
import { handshakeError, recordError } from './tls-errors.js';

/** A socket on which TLS can be started, any number of times over. */
export class SecurableEndpoint extends StreamEndpoint {
  private handshake: Handshake | undefined;
  /** Set from `startTls` until its outcome has been collected. */
  private awaitingOutcome = false;

  /**
   * Connects with the handshake under way from the start. Node then reads TLS through `onread` too, which it does not
   * when it is given a connected socket.
   */
  static connectSecurely(where: SocketConnectOpts, request: TlsRequest): SecurableEndpoint {
    const handshake = new Handshake(request);
    const endpoint = new SecurableEndpoint((onread) => handshake.begin({ ...where, onread }), handshake);
    endpoint.follow(handshake);
    return endpoint;
  }

  constructor(open: (onread: OnReadOpts) => Socket, handshake?: Handshake) {
    super(open);
    this.handshake = handshake;
  }

  startTls(request: TlsRequest): void {
    this.awaitingOutcome = true;
    if (this.handshake?.request === request) return;
    if (this.hasUnread()) throw new TransferError(Code.WeirdServerReply, 'clear text arrived where TLS was to start');
    const handshake = (this.handshake = new Handshake(request));
    this.whenWritten(() => {
      if (this.socket.destroyed || this.socket.readableEnded) {
        this.failure ??= new Error('the connection was closed');
        return this.notifySoon();
      }
      this.wrapSocket((socket) => handshake.begin({ socket }));
      this.follow(handshake);
    });
  }

  tlsOutcome(): TlsInfo | undefined {
    const info = this.handshake?.info;
    if (info) this.awaitingOutcome = false;
    else if (this.failure) throw handshakeError(this.failure);
    return info;
  }

  override recv(): ReadResult {
    try {
      return super.recv();
    } catch (error) {
      throw recordError(error);
    }
  }

  protected override readiness(): number {
    if (!this.awaitingOutcome || this.failure) return super.readiness();
    return this.handshake?.info ? super.readiness() | Poll.In : Poll.None;
  }

  private follow(handshake: Handshake): void {
    const socket = this.socket as TLSSocket;
    socket.on('secureConnect', () => {
      try {
        handshake.conclude(socket);
      } catch (error) {
        return void socket.destroy(error as Error);
      }
      this.notify();
    });
  }
}

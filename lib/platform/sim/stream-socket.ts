import { Poll } from '../../../include-types/index.js';
import type { Address, Outgoing, ReadResult, TlsInfo, TlsRequest } from '../../../include-types/index.js';
import type { Acceptor, SimNetwork } from './network.js';
import { SimConnection, type Pipe } from './pipe.js';
import { SimSocket } from './socket.js';
import { systemError } from './system-error.js';
import { failedHandshake, type HandshakeResult } from './tls.js';

const LARGEST_READ = 64 * 1024;

/** The program's end of a connection. */
export class StreamSocket extends SimSocket {
  private connection: SimConnection | undefined = undefined;
  private refusal: Error | undefined = undefined;
  private closed = false;
  private hello: TlsRequest | undefined = undefined;
  private handshakeResult: HandshakeResult | undefined = undefined;

  constructor(
    network: SimNetwork,
    readonly local: Address,
  ) {
    super(network);
  }

  /** `find` is asked again when the connection is due, since the server may have gone by then. */
  connect(to: Address, find: () => Acceptor | undefined, refusal: string): void {
    const { network } = this;
    network.loop.at(network.loop.now + (find()?.connectMs ?? network.roundTrip()), () => {
      if (this.closed) return;
      const acceptor = find();
      if (acceptor) acceptor.accept(this.attach(new SimConnection(network, this.local, to, 0)));
      else this.refusal = systemError(refusal, 'connect', to.port ? `${to.ip}:${to.port}` : to.ip);
      this.changed();
    });
  }

  attach(connection: SimConnection): SimConnection {
    connection.toServer.onRead = this.changed;
    connection.toClient.onArrival = () => {
      if (this.closed) connection.resetIfUnread(connection.toClient);
      else this.changed();
    };
    return (this.connection = connection);
  }

  override connected(): boolean {
    if (this.refusal) throw this.refusal;
    return this.connection !== undefined;
  }

  recv(): ReadResult {
    this.network.loop.reclaim();
    if (!this.connected()) return undefined;
    const { toClient } = this.established('read');
    if (toClient.arrived.length > 0) return this.network.loop.lend(toClient.read(this.readSize(toClient)));
    if (toClient.ending === 'reset') throw systemError('ECONNRESET', 'read');
    return toClient.ending ? null : undefined;
  }

  send(data: Outgoing): number {
    if (!this.connected()) return 0;
    const { toClient, toServer } = this.established('write');
    if (toClient.wasReset || toServer.ended) throw systemError('EPIPE', 'write');
    let size = Math.min(data.length, toServer.room);
    if (size === 0) return 0;
    if (this.network.options.shortWrites) size = this.network.random.portion(size);
    toServer.put(typeof data === 'string' ? Buffer.from(data.slice(0, size), 'latin1') : data.subarray(0, size));
    return size;
  }

  shutdown(): boolean {
    this.endInOrder(this.established('shutdown'));
    return true;
  }

  close(abort: boolean): void {
    this.closed = true;
    if (!this.connection) return;
    if (abort) this.connection.toServer.end('reset');
    else this.endInOrder(this.connection);
    this.connection.resetIfUnread(this.connection.toClient);
  }

  startTls(hello: TlsRequest): void {
    const { toServer } = this.established('TLS');
    this.hello = hello;
    this.handshakeResult = undefined;
    toServer.putHello(hello);
    this.changed();
  }

  handshake(): TlsInfo | undefined {
    const { toClient } = this.connection!;
    if (this.hello && this.isReadable(toClient)) {
      const reason = toClient.arrived.length > 0 ? 'the server answered in clear text' : 'the server hung up';
      this.handshakeResult = toClient.handshakeResult ?? failedHandshake(reason);
      if ('session' in this.handshakeResult) this.hello.onSession(this.handshakeResult.session);
      this.hello = undefined;
      toClient.clearHandshake();
    }
    if (this.handshakeResult && 'error' in this.handshakeResult) throw this.handshakeResult.error;
    return this.handshakeResult?.info;
  }

  protected readiness(): number {
    if (!this.connection) return this.refusal ? Poll.InOut : Poll.None;
    const { toClient, toServer } = this.connection;
    if (toClient.wasReset) return Poll.InOut;
    return (this.isReadable(toClient) ? Poll.In : 0) | (toServer.room > 0 || toServer.ended ? Poll.Out : 0);
  }

  private isReadable(pipe: Pipe): boolean {
    return pipe.arrived.length > 0 || pipe.ending !== undefined || pipe.handshakeResult !== undefined;
  }

  private established(call: string): SimConnection {
    if (!this.connection || this.hello) throw systemError('ENOTCONN', call);
    return this.connection;
  }

  private readSize(pipe: Pipe): number {
    const { splitReads } = this.network.options;
    const size = Math.min(pipe.arrived.length, LARGEST_READ);
    if (typeof splitReads === 'number') return splitReads;
    return splitReads ? this.network.random.portion(size) : size;
  }

  private endInOrder(connection: SimConnection): void {
    connection.toServer.end(this.handshakeResult && 'info' in this.handshakeResult ? 'close-notify' : 'end');
  }
}

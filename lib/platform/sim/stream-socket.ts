import { Poll } from '../../../include-types/index.js';
import type { Address, Outgoing, ReadResult, TlsInfo, TlsRequest } from '../../../include-types/index.js';
import type { Acceptor, Link, Network } from './network.js';
import { Pipe } from './pipe.js';
import { SimSocket } from './socket.js';
import { systemError } from './system-error.js';
import { failedHandshake } from './tls.js';
import type { Verdict } from './tls.js';

const LARGEST_READ = 64 * 1024;

/** The program's end of a connection. */
export class StreamSocket extends SimSocket {
  readonly local: Address;
  private link: Link | undefined = undefined;
  private refusal: Error | undefined = undefined;
  private closed = false;
  private hello: TlsRequest | undefined = undefined;
  private verdict: Verdict | undefined = undefined;

  constructor(network: Network, local: Address) {
    super(network);
    this.local = local;
  }

  /** `find` is asked again when the connection is due, since the server may have gone by then. */
  connect(to: Address, find: () => Acceptor | undefined, refusal: string): void {
    const { network } = this;
    network.loop.at(network.loop.now + (find()?.connectMs ?? network.roundTrip()), () => {
      if (this.closed) return;
      const acceptor = find();
      if (acceptor) {
        const [toServer, toClient] = [new Pipe(network, 0), new Pipe(network, 0)];
        acceptor.accept(this.attach({ toServer, toClient, client: this.local, server: to }));
      } else {
        this.refusal = systemError(refusal, 'connect', to.port ? `${to.ip}:${to.port}` : to.ip);
      }
      this.changed();
    });
  }

  attach(link: Link): Link {
    link.toServer.onRead = this.changed;
    link.toClient.onArrival = () => {
      if (this.closed) this.refuseMore(link);
      else this.changed();
    };
    return (this.link = link);
  }

  override connected(): boolean {
    if (this.refusal) throw this.refusal;
    return this.link !== undefined;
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
    if (this.network.options.shortWrites) size = this.network.chance.portion(size);
    toServer.put(typeof data === 'string' ? Buffer.from(data.slice(0, size), 'latin1') : data.subarray(0, size));
    return size;
  }

  shutdown(): boolean {
    this.endInOrder(this.established('shutdown'));
    return true;
  }

  close(abort: boolean): void {
    this.closed = true;
    if (!this.link) return;
    if (abort) this.link.toServer.end('reset');
    else this.endInOrder(this.link);
    this.refuseMore(this.link);
  }

  startTls(hello: TlsRequest): void {
    const { toServer } = this.established('TLS');
    this.hello = hello;
    this.verdict = undefined;
    toServer.carry(() => (toServer.hello = hello));
    this.changed();
  }

  handshake(): TlsInfo | undefined {
    const { toClient } = this.link!;
    if (this.hello && this.heard(toClient)) {
      const reason = toClient.arrived.length > 0 ? 'the server answered in clear text' : 'the server hung up';
      this.verdict = toClient.verdict ?? failedHandshake(reason);
      if ('session' in this.verdict) this.hello.onSession(this.verdict.session);
      this.hello = toClient.verdict = undefined;
    }
    if (this.verdict && 'error' in this.verdict) throw this.verdict.error;
    return this.verdict?.info;
  }

  protected readiness(): number {
    if (!this.link) return this.refusal ? Poll.InOut : Poll.None;
    const { toClient, toServer } = this.link;
    if (toClient.wasReset) return Poll.InOut;
    return (this.heard(toClient) ? Poll.In : 0) | (toServer.room > 0 || toServer.ended ? Poll.Out : 0);
  }

  private heard(pipe: Pipe): boolean {
    return pipe.arrived.length > 0 || pipe.ending !== undefined || pipe.verdict !== undefined;
  }

  private established(call: string): Link {
    if (!this.link || this.hello) throw systemError('ENOTCONN', call);
    return this.link;
  }

  private readSize(pipe: Pipe): number {
    const { splitReads } = this.network.options;
    const size = Math.min(pipe.arrived.length, LARGEST_READ);
    if (typeof splitReads === 'number') return splitReads;
    return splitReads ? this.network.chance.portion(size) : size;
  }

  private endInOrder(link: Link): void {
    link.toServer.end(this.verdict && 'info' in this.verdict ? 'close-notify' : 'end');
  }

  /** As TCP does, answers bytes that nobody will read with a reset. */
  private refuseMore({ toClient, toServer }: Link): void {
    if (toClient.arrived.length === 0) return;
    toClient.arrived.clear();
    toServer.end('reset');
  }
}

import {
  Code,
  Poll,
  type Address,
  type Connection,
  type Dialogue,
  type Multiplexer,
  type Outgoing,
  type ProxyServer,
  type ReadResult,
  type TlsInfo,
  type TlsSession,
} from '../../include-types/index.js';
import { asTransferError, type TransferError } from '../errors/transfer-error.js';
import type { LinkOwner, Reactor, Watch } from './reactor.js';

/** What one connection may move in a turn, so that a fast one cannot starve the rest. */
const TURN_BUDGET = 1024 * 1024;
/** What a call is charged at least. */
const LEAST_CHARGE = 4096;

/** Every `Connection` that a handler can hand back to the engine came from it. */
export function linkOf(connection: Connection): Link {
  return connection as Link;
}

/** The engine's Connection: a socket, with a queue of what is still to be sent. */
export class Link implements Connection {
  readonly id: number;
  readonly localAddress: Address;
  session: unknown = undefined;
  reused = false;
  reusable = false;
  idleLimitMs: number | undefined = undefined;
  proxy: ProxyServer | undefined = undefined;
  /** The addresses that were chosen here for proxies to connect to. `allowAddress` is asked about them on reuse. */
  relayedTo: readonly Address[] | undefined = undefined;
  forwarding = false;
  tls: TlsInfo | undefined = undefined;
  /** The newest session of `tls`, for a second connection to resume. */
  tlsSession: TlsSession | undefined = undefined;
  multiplexer: Multiplexer | undefined = undefined;
  /** Whether the peer has closed it, or it has failed. */
  dead = false;

  /** Its slot in the pool, which owns it once it is multiplexed. */
  private slot: LinkOwner | undefined = undefined;
  private readonly outbox: Outgoing[] = [];
  private putBack: Buffer | undefined = undefined;
  private sendFailure: TransferError | undefined = undefined;
  private finished = false;
  private failureTurn = -1;
  private budgetTurn = -1;
  private budget = 0;

  constructor(
    private readonly reactor: Reactor,
    readonly watch: Watch,
    readonly remoteAddress: Address,
    private owner: LinkOwner,
  ) {
    this.localAddress = reactor.platform.localAddress(watch.socket);
    this.id = reactor.nextConnectionId();
    watch.onReady = () => {
      if (this.outbox.length > 0) this.flush();
      this.owner.wake();
    };
  }

  send(data: Outgoing): void {
    if (this.sendFailure || data.length === 0) return;
    this.charge(data.length);
    const rest = this.outbox.length > 0 ? data : this.offer(data);
    if (rest === undefined) return;
    this.outbox.push(rest);
    this.watch.want(Poll.Out);
  }

  writable(): boolean {
    if (this.sendFailure) {
      // The handler gets one turn in which to read an answer that came before the failure.
      if (this.failureTurn === -1) this.failureTurn = this.reactor.turn;
      if (this.failureTurn !== this.reactor.turn) throw this.sendFailure;
      this.owner.wake();
      return false;
    }
    if (this.outbox.length === 0 && this.hasBudget()) return true;
    this.watch.want(Poll.Out);
    return false;
  }

  receive(): ReadResult {
    const { putBack } = this;
    if (putBack) {
      this.putBack = undefined;
      this.owner.heard();
      return putBack;
    }
    const allowed = this.hasBudget();
    const bytes = allowed ? this.recv() : undefined;
    if (bytes) {
      this.charge(bytes.length);
      this.owner.heard();
    } else if (bytes === undefined) {
      if (allowed && this.sendFailure) throw this.sendFailure;
      this.watch.want(Poll.In);
    }
    return bytes;
  }

  unread(bytes: Buffer): void {
    if (bytes.length > 0) this.putBack = Buffer.concat(this.putBack ? [bytes, this.putBack] : [bytes]);
  }

  get hasUnread(): boolean {
    return this.putBack !== undefined;
  }

  /** Whether an idle connection is still open and silent. If so, it is watched for that to change. */
  isQuiet(): boolean {
    try {
      if (this.putBack || this.dead || this.recv() !== undefined) return false;
    } catch {
      return false;
    }
    this.watch.want(Poll.In);
    return true;
  }

  *finishSending(): Dialogue {
    while (!this.writable()) yield;
    try {
      while (!this.reactor.platform.shutdown(this.watch.socket)) yield this.watch.want(Poll.Out);
      this.finished = true;
    } catch (error) {
      throw asTransferError(error, Code.SendError, 'the connection could not be shut down');
    }
  }

  close(): void {
    if (this.outbox.length > 0) this.watch.abort();
    else this.watch.close();
  }

  /** Closes it and drops what is unsent, unless `finishSending` has promised to deliver that. */
  abort(): void {
    if (this.finished) this.watch.close();
    else this.watch.abort();
  }

  multiplex(multiplexer: Multiplexer): void {
    if (!this.slot) throw new TypeError('Only a pooled connection can be multiplexed');
    this.multiplexer = multiplexer;
    this.owner = this.slot;
    this.wake();
  }

  wake(): void {
    this.owner.wake();
  }

  // What the engine does with it

  /** From now on `owner` is woken by the socket's events. */
  handOver(owner: LinkOwner): void {
    this.owner = owner;
  }

  joinPool(slot: LinkOwner): void {
    this.slot = slot;
  }

  /** A transfer has taken it from the pool. A multiplexed one stays its slot's. */
  reuse(transfer: LinkOwner): void {
    this.reused = true;
    if (!this.multiplexer) this.owner = transfer;
  }

  beginRequest(): void {
    this.reusable = false;
  }

  setProxy(proxy: ProxyServer | undefined, forwarding: boolean): void {
    this.proxy = proxy;
    this.forwarding = forwarding;
  }

  addRelay(address: Address): void {
    this.relayedTo = [...(this.relayedTo ?? []), address];
  }

  /** TLS to the server is up, or with `undefined` has been taken off. */
  setTls(info: TlsInfo | undefined): void {
    this.tls = info;
  }

  setTlsSession(session: TlsSession | undefined): void {
    this.tlsSession = session;
  }

  /** Its multiplexer has thrown, which ends every transfer on it. */
  fail(error: unknown): void {
    this.dead = true;
    this.multiplexer?.abandon(error);
    this.abort();
  }

  private recv(): ReadResult {
    try {
      const bytes = this.reactor.platform.recv(this.watch.socket);
      if (bytes === null) this.dead = true;
      return bytes;
    } catch (error) {
      this.dead = true;
      throw asTransferError(error, Code.RecvError, 'receiving failed');
    }
  }

  private flush(): void {
    const { outbox } = this;
    while (outbox.length > 0) {
      const rest = this.offer(outbox[0]);
      if (rest !== undefined) {
        outbox[0] = rest;
        return this.watch.want(Poll.Out);
      }
      outbox.shift();
    }
  }

  /** Returns what the platform did not take. */
  private offer(data: Outgoing): Outgoing | undefined {
    try {
      const taken = this.reactor.platform.send(this.watch.socket, data);
      if (taken === data.length) return undefined;
      return typeof data === 'string' ? data.slice(taken) : data.subarray(taken);
    } catch (error) {
      this.dead = true;
      this.sendFailure = asTransferError(error, Code.SendError, 'sending failed');
      this.outbox.length = 0;
      // Its owner may be waiting for an answer already, and the socket need not become readable.
      this.owner.wake();
      return undefined;
    }
  }

  private hasBudget(): boolean {
    return this.budgetTurn !== this.reactor.turn || this.budget > 0;
  }

  private charge(size: number): void {
    if (this.budgetTurn !== this.reactor.turn) {
      this.budgetTurn = this.reactor.turn;
      this.budget = TURN_BUDGET;
    }
    this.budget -= Math.max(size, LEAST_CHARGE);
  }
}

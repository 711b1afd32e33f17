import type { Address, Dialogue, Outgoing } from '../../../include-types/index.js';
import type { SimNetwork } from './network.js';
import type { SimTlsOptions } from './options.js';
import type { Ending, SimConnection } from './pipe.js';
import { negotiate } from './tls.js';

/**
 * What a server does with one connection, which is closed when the script returns. A script is stopped, and its
 * `finally` blocks run, when it waits for what can no longer happen.
 */
export type SimScript = (peer: SimPeer) => Dialogue;

export interface SimPeerTls {
  /** The name that the client asked for. */
  readonly host: string;
  readonly alpn: string | undefined;
  readonly resumed: boolean;
}

/** A server's end of a connection. Text is latin1. */
export class SimPeer {
  /** The last handshake, if there was one. */
  tls: SimPeerTls | undefined = undefined;
  private readonly received: Buffer[] = [];
  private script: Dialogue | undefined = undefined;
  private running = false;
  private closed = false;
  /** Whether the script waits for what can no longer happen. */
  private stranded = false;

  /** @internal */
  constructor(
    private readonly network: SimNetwork,
    private readonly connection: SimConnection,
  ) {
    connection.toServer.onArrival = this.resume;
  }

  get localAddress(): Address {
    return this.connection.server;
  }

  get remoteAddress(): Address {
    return this.connection.client;
  }

  /** All that the script has read. */
  get transcript(): string {
    return Buffer.concat(this.received).toString('latin1');
  }

  /** How the client's side ended, once that news has arrived. Only `'close-notify'` is a clean end of TLS. */
  get ending(): Ending | undefined {
    return this.connection.toServer.ending;
  }

  /** How many of the bytes sent the client has not read. */
  get backlog(): number {
    return this.connection.toClient.backlog;
  }

  /** The next bytes, or `null` at the end. */
  *read(): Dialogue<Buffer | null> {
    const { toServer } = this.connection;
    while (toServer.arrived.length === 0) {
      if (toServer.ending) return null;
      yield* this.more();
    }
    return this.consume(Infinity);
  }

  /** Exactly `size` bytes. */
  *take(size: number): Dialogue<Buffer> {
    const pieces = [this.consume(size)];
    while ((size -= pieces.at(-1)!.length) > 0) {
      yield* this.more();
      pieces.push(this.consume(size));
    }
    return Buffer.concat(pieces);
  }

  /** The text before the next `delimiter`, which is read too. */
  *line(delimiter: string = '\r\n'): Dialogue<string> {
    const { arrived } = this.connection.toServer;
    for (let text = ''; ;) {
      while (arrived.length === 0) yield* this.more();
      const known = text.length;
      // A little at a time, or each of many short lines would cost as much as all that has arrived.
      text += arrived.peek(Math.min(arrived.length, 256 + known)).toString('latin1');
      const end = text.indexOf(delimiter, known - delimiter.length);
      this.consume((end < 0 ? text.length : end + delimiter.length) - known);
      if (end >= 0) return text.slice(0, end);
    }
  }

  /** Takes all of `data` at once. After `end`, `close` or `reset` it is dropped. */
  send(data: Outgoing): void {
    const { toClient } = this.connection;
    if (toClient.ended || data.length === 0) return;
    const bytes = typeof data === 'string' ? Buffer.from(data, 'latin1') : Buffer.from(data);
    const { splitReads } = this.network.options;
    for (let at = 0; at < bytes.length;) {
      const size = splitReads === true ? this.network.random.portion(bytes.length - at) : bytes.length;
      toClient.put(bytes.subarray(at, (at += size)));
    }
  }

  /** Waits until the client has read enough for the connection to have room. */
  *drain(): Dialogue {
    const { toClient, toServer } = this.connection;
    const { loop } = this.network;
    toClient.onRead = () => void loop.at(loop.now, this.resume);
    while (toClient.room === 0) yield* this.wait(toServer.wasReset);
    toClient.onRead = () => {};
  }

  /** Does nothing, and reads nothing, for `ms`. `Infinity` stalls for good. */
  *sleep(ms: number): Dialogue {
    const { loop } = this.network;
    const until = loop.now + ms;
    const cancel = loop.at(until, this.resume);
    try {
      while (loop.now < until) yield* this.wait(this.connection.toServer.wasReset);
    } finally {
      cancel();
    }
  }

  /** Waits for the client's handshake and answers it. If that fails, the script is stopped. */
  *startTls(options: SimTlsOptions = {}): Dialogue {
    const { toClient, toServer } = this.connection;
    while (!toServer.hello && toServer.arrived.length === 0) yield* this.wait(toServer.ending !== undefined);
    if (toServer.arrived.length > 0) return yield* this.stop();
    const hello = toServer.hello!;
    toServer.clearHandshake();
    const result = negotiate(hello, options, this.connection.server.ip);
    toClient.putHandshakeResult(result);
    if ('error' in result) return yield* this.stop();
    this.tls = { host: hello.host, alpn: result.info.alpn, resumed: result.info.resumed };
  }

  /** Ends the sending direction. The client can go on sending. */
  end(): void {
    this.connection.toClient.end('end');
  }

  /** Closes the connection in good order, and stops the script. Bytes that arrive later are answered with a reset. */
  close(): void {
    this.end();
    this.closed = true;
    this.resume();
  }

  /** Resets the connection behind what was sent, and stops the script. */
  reset(): void {
    this.connection.toClient.end('reset');
    this.close();
  }

  /** @internal */
  run(script: SimScript): void {
    this.script = script(this);
    this.resume();
  }

  private readonly resume = (): void => {
    if (this.running) return;
    this.running = true;
    try {
      if (!this.closed && !this.script!.next().done && !this.stranded && !this.closed) return;
      this.script!.return();
      this.close();
      this.connection.resetIfUnread(this.connection.toServer);
    } finally {
      this.running = false;
    }
  };

  /** Waits for more bytes. A handshake that the script does not expect ends them. */
  private more(): Dialogue {
    const { toServer } = this.connection;
    return this.wait(toServer.ending !== undefined || toServer.hello !== undefined);
  }

  /** Waits for the next event, or stops the script if the one that it needs cannot come. */
  private *wait(cannotCome: boolean): Dialogue {
    this.stranded = cannotCome;
    yield;
  }

  private *stop(): Dialogue {
    this.stranded = true;
    yield;
  }

  private consume(limit: number): Buffer {
    const bytes = this.connection.toServer.read(limit);
    this.received.push(bytes);
    return bytes;
  }
}

import type { Duplex } from 'node:stream';
import type { RawChannel } from '../../index.js';
import { Deadline } from '../deadline.js';
import { aborted } from './errors.js';

/** How long what was written before `destroy` has to get out, as a WebSocket's close frame must. */
const LINGER_MS = 2000;

/** A connect-only transfer, as the stream that stands in for a socket. */
export class ChannelSocket {
  readonly stream: Duplex;
  private readonly linger: Deadline;
  private open = true;
  private onDrained: (() => void) | undefined = undefined;
  private onWanted: (() => void) | undefined = undefined;

  constructor(
    private readonly channel: RawChannel,
    stopTransfer: (error: unknown) => void,
  ) {
    this.linger = new Deadline(() => stopTransfer(aborted()));
    const stream = new (process.getBuiltinModule('node:stream').Duplex)({
      allowHalfOpen: false,
      read: () => this.onWanted?.(),
      write: (chunk: Buffer, _encoding, done) => (channel.send(chunk) || !this.open ? done() : (this.onDrained = done)),
      final: (done) => (channel.end(), done()),
      destroy: (error, done) => (this.close(), done(error)),
    });
    // undici's WebSocket asks for the address when its diagnostics channel has a subscriber.
    this.stream = Object.assign(stream, { address: () => ({}) });
  }

  /** As a content sink's `write`. */
  receive(chunk: Buffer): Promise<void> | undefined {
    if (this.stream.destroyed || this.stream.push(chunk) || this.stream.destroyed) return undefined;
    return new Promise((resolve) => (this.onWanted = resolve));
  }

  drained(): void {
    const { onDrained } = this;
    this.onDrained = undefined;
    onDrained?.();
  }

  /** The transfer has ended. */
  ended(error: Error | undefined): void {
    this.open = false;
    this.linger.stop();
    if (error) return void this.stream.destroy(error);
    this.drained();
    this.stream.push(null);
  }

  private close(): void {
    if (!this.open) return;
    this.channel.close();
    this.linger.restart(LINGER_MS);
    this.onWanted?.();
  }
}

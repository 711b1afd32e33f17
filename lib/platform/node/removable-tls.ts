import type { Socket } from 'node:net';
import type { Duplex } from 'node:stream';
import { Poll, type Address } from '../../../include-types/index.js';
import { SecurableEndpoint } from './secure-stream.js';

/**
 * A layer for TLS that can be taken off again. Node never gives back a socket that it has run TLS on, so this gives it
 * a stream of ours instead, at nearly twice the cost.
 */
export class RemovableTls extends SecurableEndpoint {
  private readonly carrier: Carrier;

  constructor(readonly lower: SecurableEndpoint) {
    const carrier = new Carrier(lower);
    super(() => carrier.stream as Socket);
    this.carrier = carrier;
    lower.handOverTo(this);
    carrier.advance();
  }

  override localAddress(): Address {
    return this.lower.localAddress();
  }

  override handle(): Socket {
    return this.lower.handle();
  }

  /** As `Tls.stop`. Once it has returned true, `lower` takes its place. */
  stop(notify: boolean): boolean {
    if (notify && !this.shutdown()) return false;
    const bytes = this.recv();
    if (bytes === undefined) return false;
    if (bytes !== null) throw new Error('the server sent data in place of its close_notify');
    this.carrier.detach();
    this.handOverTo(this.lower);
    this.close(true);
    return true;
  }
}

/** An endpoint as a Node stream. Ending the stream leaves the endpoint open. */
class Carrier {
  readonly stream: Duplex;
  private reading = false;
  private unsent: { readonly bytes: Buffer; readonly done: () => void } | undefined = undefined;

  constructor(private lower: SecurableEndpoint | undefined) {
    const stream = new (process.getBuiltinModule('node:stream').Duplex)({
      read: () => {
        this.reading = true;
        this.advance();
      },
      write: (bytes: Buffer, _encoding, done) => {
        this.unsent = { bytes, done };
        this.advance();
      },
      destroy: (error, done) => {
        this.detach()?.close(false);
        done(error);
      },
    });
    this.stream = Object.assign(stream, { unref() {} });
  }

  readonly advance = (): void => {
    const { lower, unsent } = this;
    if (!lower) return;
    try {
      // An endpoint takes all of a write, or none.
      if (unsent && lower.send(unsent.bytes) > 0) {
        this.unsent = undefined;
        unsent.done();
      }
      for (let bytes; this.reading && this.lower && (bytes = lower.recv()) !== undefined;) {
        this.reading = false;
        if (this.stream.push(bytes && Buffer.from(bytes))) this.reading = true;
      }
    } catch (error) {
      this.stream.destroy(error as Error);
    }
    this.lower?.listenFor(((this.reading ? Poll.In : 0) | (this.unsent ? Poll.Out : 0)) as Poll, this.advance);
  };

  detach(): SecurableEndpoint | undefined {
    const { lower } = this;
    this.lower = undefined;
    lower?.listenFor(Poll.None, undefined);
    return lower;
  }
}

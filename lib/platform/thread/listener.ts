import { Poll, type Address, type Socket } from '../../../include-types/index.js';
import type { CallerLoop } from './loop.js';
import { ROOT, type ListenerReports } from './messages.js';
import { SecurableStream } from './secure-stream.js';
import { RemoteSocket } from './socket.js';

export class RemoteListener extends RemoteSocket implements ListenerReports {
  /** The I/O thread offers one connection at a time, and leaves the rest in the backlog. */
  private offered: { readonly from: Address; readonly local: Address } | undefined = undefined;

  constructor(loop: CallerLoop, { ip, port }: Address) {
    super(loop);
    loop.post([ROOT, 'listen', this.id, { ip, port }]);
  }

  accept(): { socket: Socket; from: Address } | undefined {
    const { offered } = this;
    if (this.failure) throw this.failure;
    if (!offered) return undefined;
    this.offered = undefined;
    const stream = new SecurableStream(this.loop);
    stream.onOpen(offered.local);
    this.loop.post([this.id, 'accept', stream.id]);
    return { socket: stream.id, from: offered.from };
  }

  onConnection(from: Address, local: Address): void {
    this.offered = { from, local };
    this.notifySoon();
  }

  protected readiness(): number {
    return (this.offered ? Poll.In : 0) | (this.local ? Poll.Out : 0);
  }
}

import { Poll, type Socket } from '../../../../include-types/index.js';
import type { ListenerOrders } from '../messages.js';
import { Relay } from './relay.js';
import { StreamRelay } from './stream.js';

export class ListenerRelay extends Relay implements ListenerOrders {
  /** The connection that the calling thread has been told of, and has yet to accept. */
  private offered: Socket | undefined = undefined;

  accept(id: Socket): void {
    new StreamRelay(this.platform, this.reporter, id).adopt(this.offered!);
    this.offered = undefined;
    this.advance();
  }

  override close(abort: boolean): void {
    if (this.offered !== undefined) this.platform.close(this.offered, true);
    super.close(abort);
  }

  protected work(): number {
    if (this.offered !== undefined) return Poll.None;
    const accepted = this.platform.listeners.accept(this.socket);
    if (!accepted) return Poll.In;
    this.offered = accepted.socket;
    this.reporter.post([this.id, 'onConnection', accepted.from, this.platform.localAddress(accepted.socket)]);
    return Poll.None;
  }
}

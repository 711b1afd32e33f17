import { Poll, type Outgoing, type ReadResult } from '../../../include-types/index.js';
import { ByteQueue } from '../../wire/byte-queue.js';
import { reviveError, type ClonedError } from './cloning.js';
import { MESSAGE_COST, READ_BYTES } from './flow.js';
import type { Borrower } from './loop.js';
import type { Tuning } from './messages.js';
import { RemoteSocket } from './socket.js';

/** A TCP or Unix socket. */
export class RemoteStream extends RemoteSocket implements Borrower {
  protected ended = false;
  protected hasBeenRead = false;
  /** What has come in this turn. Only what the watcher leaves is copied, to `held`. */
  private readonly lent = new ByteQueue();
  private held: ByteQueue | undefined = undefined;
  private sendFailure: Error | undefined = undefined;
  private sending: 'open' | 'ending' | 'ended' = 'open';

  recv(): ReadResult {
    const bytes = this.held?.shift(READ_BYTES) ?? this.lent.shift(READ_BYTES);
    if (bytes) {
      this.hasBeenRead = true;
      this.credit.add(bytes.length);
      return bytes;
    }
    if (this.ended) return null;
    if (this.failure) throw this.failure;
    return undefined;
  }

  send(data: Outgoing): number {
    if (this.sendFailure ?? this.failure) throw this.sendFailure ?? this.failure;
    const size = Math.min(data.length, this.window);
    if (!this.local || size <= 0) return 0;
    if (size < data.length) data = typeof data === 'string' ? data.slice(0, size) : data.subarray(0, size);
    this.window -= size;
    if (typeof data !== 'string' && this.loop.client.extend(this.id, 'send', data)) return size;
    this.window -= MESSAGE_COST;
    this.loop.post([this.id, 'send', data]);
    return size;
  }

  shutdown(): boolean {
    if (this.sending === 'ended') return true;
    if (this.sendFailure ?? this.failure) throw this.sendFailure ?? this.failure;
    if (this.sending === 'open') this.loop.post([this.id, 'shutdown']);
    this.sending = 'ending';
    return false;
  }

  tune({ keepAliveMs, noDelay }: Tuning): void {
    this.loop.post([this.id, 'tune', { keepAliveMs, noDelay }]);
  }

  override close(abort: boolean): void {
    this.lent.clear();
    this.held = undefined;
    super.close(abort);
  }

  copyLent(): void {
    for (let bytes; (bytes = this.lent.shift());) (this.held ??= new ByteQueue()).pushCopy(bytes);
  }

  onData(bytes: Buffer): void {
    if (this.lent.length === 0) this.loop.lendTo(this);
    this.lent.push(bytes);
    this.credit.add(MESSAGE_COST);
    this.notifySoon();
  }

  onEnd(): void {
    this.ended = !this.failure;
    this.notifySoon();
  }

  onSendError(error: ClonedError): void {
    this.sendFailure = reviveError(error);
    this.notifySoon();
  }

  onShutdown(): void {
    this.sending = 'ended';
    this.notifySoon();
  }

  protected readiness(): number {
    const writable = this.sendFailure || (this.local && this.window > 0 && this.sending !== 'ending');
    return (this.ended || this.hasUnread() ? Poll.In : 0) | (writable ? Poll.Out : 0);
  }

  protected hasUnread(): boolean {
    return this.lent.length > 0 || (this.held !== undefined && this.held.length > 0);
  }
}

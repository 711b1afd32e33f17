import { clearTimeout, setTimeout } from 'node:timers';
import type { RedisClient } from 'bullmq';

/** Where a worker hears that a host has room for one of its redirects. It blocks a connection, made on first use. */
export class Inbox {
  private readonly waiting = new Map<string, () => void>();
  private connection: RedisClient | undefined = undefined;
  private reading = false;
  private closed = false;

  constructor(
    private readonly client: Promise<RedisClient>,
    private readonly key: string,
    private readonly longestWaitMs: number,
    private readonly onError: (error: unknown) => void,
  ) {}

  /**
   * Calls `isParked` until it says no: at once, and whenever there is a message for `slot`. A message is lost if the
   * connection breaks, so no wait is longer than `longestWaitMs`.
   */
  async waitWhile(slot: string, isParked: () => Promise<boolean>): Promise<void> {
    try {
      while (!this.closed) {
        // Before asking, as the message may overtake the answer.
        const message = new Promise<void>((resolve) => this.waiting.set(slot, resolve));
        if (!(await isParked())) return;
        void this.read();
        const timer = setTimeout(() => this.wake(slot), this.longestWaitMs).unref();
        await message;
        clearTimeout(timer);
      }
    } finally {
      this.waiting.delete(slot);
    }
  }

  wake(slot: string): void {
    this.waiting.get(slot)?.();
    this.waiting.delete(slot);
  }

  close(): void {
    this.closed = true;
    this.connection?.disconnect();
  }

  private async read(): Promise<void> {
    if (this.reading) return;
    this.reading = true;
    try {
      const client = await this.client;
      while (this.waiting.size > 0 && !this.closed) {
        this.connection ??= client.duplicate().on('error', this.onError);
        const message = await this.connection.bzpopmin(this.key, Math.ceil(this.longestWaitMs / 1000));
        if (message) this.wake(message[1]);
      }
    } catch (error) {
      this.onError(error);
    }
    this.reading = false;
  }
}

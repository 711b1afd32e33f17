import type { LookupCallback, LookupRequest } from '../../../include-types/index.js';
import { nextSocket } from '../node/socket-numbers.js';
import { reviveError, type ClonedError } from './cloning.js';
import type { CallerLoop } from './loop.js';
import { ROOT, type LookupReports } from './messages.js';
import { lookupSettings } from './node-settings.js';
import type { Receiver } from './thread-client.js';

export class RemoteLookup implements Receiver, LookupReports {
  private readonly id = nextSocket();
  private ended = false;

  constructor(
    private readonly loop: CallerLoop,
    private readonly request: LookupRequest,
    private readonly callback: LookupCallback,
  ) {
    const { host, family, resolver, servers, onPartial } = request;
    loop.client.receivers.set(this.id, this);
    loop.settings.update(lookupSettings());
    loop.post([ROOT, 'lookUp', this.id, { host, family, resolver, servers, wantsPartial: onPartial !== undefined }]);
    if (loop.client.failure) this.fail(loop.client.failure);
  }

  cancel(): void {
    if (!this.ended) this.loop.post([this.id, 'close', true]);
    this.end();
  }

  fail(error: Error): void {
    this.answer(error, []);
  }

  onPartial(ips: readonly string[]): void {
    this.tell(() => this.request.onPartial!(ips));
  }

  onAnswer(ips: readonly string[], error: ClonedError | undefined): void {
    this.answer(error && reviveError(error), ips);
  }

  private answer(error: Error | undefined, ips: readonly string[]): void {
    this.tell(() => {
      this.end();
      this.callback(error, ips);
    });
  }

  private tell(call: () => void): void {
    this.loop.defer(() => {
      if (this.ended) return false;
      call();
      return true;
    });
  }

  private end(): void {
    this.ended = true;
    this.loop.client.receivers.delete(this.id);
  }
}

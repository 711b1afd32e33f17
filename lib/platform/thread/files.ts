import type { Files, FileStatus, OpenFile } from '../../../include-types/index.js';
import { directPromise } from '../../async/direct-promise.js';
import { nodeFiles } from '../node/files.js';
import { nextSocket } from '../node/socket-numbers.js';
import { now } from '../node/timers.js';
import { isCloneable, reviveError } from './cloning.js';
import type { CallerLoop } from './loop.js';
import { ROOT, type FileOrder, type FileReports } from './messages.js';
import type { Receiver } from './thread-client.js';

/** The file system, as the I/O thread reaches it. The promises settle in a turn, and need no microtask for that. */
export class RemoteFiles {
  readonly files: Files = {
    open: (...values) => this.call({ method: 'open', values }, (id) => this.openFile(id as number)),
    status: (path) => this.call({ method: 'status', values: [path] }),
    list: (path) => this.call({ method: 'list', values: [path] }),
    realPath: (path) => this.call({ method: 'realPath', values: [path] }),
    rename: (from, to) => this.call({ method: 'rename', values: [from, to] }),
    remove: (path) => this.call({ method: 'remove', values: [path] }),
    // All threads draw on the same descriptors.
    reserve: nodeFiles.reserve,
  };

  unsettled = 0;
  private readonly settlements: (() => void)[] = [];

  constructor(private readonly loop: CallerLoop) {}

  /** Settles the calls under way, and those that follow from them, such as the removal of a partial download. */
  finish(limitMs: number): void {
    const deadline = now() + limitMs;
    while (this.unsettled > 0 && now() < deadline) if (!this.settleNext()) this.loop.awaitReports(deadline - now());
  }

  private openFile(file: number): OpenFile {
    return {
      status: () => this.call<FileStatus>({ file, method: 'status', values: [] }),
      read: (...values) => this.call({ file, method: 'read', values }, (lent) => Buffer.from(lent as Buffer)),
      write: (data) => this.call<void>({ file, method: 'write', values: [] }, undefined, data),
      sync: () => this.call({ file, method: 'sync', values: [] }),
      close: () => this.call({ file, method: 'close', values: [] }),
    };
  }

  private call<Result>(
    order: FileOrder,
    convert = (result: unknown) => result as Result,
    data?: Buffer,
  ): Promise<Result> {
    const { loop } = this;
    const { receivers, failure } = loop.client;
    const id = nextSocket();
    return directPromise((resolve, reject) => {
      const settle = <Outcome>(how: (outcome: Outcome) => void, outcome: Outcome): void => {
        receivers.delete(id);
        this.settlements.push(() => how(outcome));
        loop.defer(this.settleNext);
      };
      const receiver: Receiver & FileReports = {
        onResult: (result) => settle(resolve, convert(result)),
        onError: (error) => settle(reject, reviveError(error)),
        fail: (error) => settle(reject, error),
      };
      if (!order.values.every(isCloneable)) throw new TypeError(`files.${order.method} takes strings and numbers`);
      this.unsettled++;
      receivers.set(id, receiver);
      if (failure) receiver.fail(failure);
      else loop.post([ROOT, 'callFiles', data, id, order]);
    });
  }

  /** Returns whether there was one. */
  private readonly settleNext = (): boolean => {
    const settlement = this.settlements.shift();
    if (!settlement) return false;
    this.unsettled--;
    settlement();
    return true;
  };
}

import {
  Code,
  type Cancel,
  type ConnectedProtocol,
  type Dialogue,
  type Protocol,
  type Target,
} from '../../include-types/index.js';
import type { Link } from '../connection/link.js';
import { attachResponse } from '../errors/secrets.js';
import { asTransferError, TransferError } from '../errors/transfer-error.js';
import { ActiveTransfer } from './active-transfer.js';
import type { Attempt } from './attempt.js';
import { failedForDescriptor } from './descriptors.js';
import { prepareContent, watchContent } from './download.js';
import type { TaskHost } from './host.js';
import { logFor, type TransferLog } from './log.js';
import { Stage } from './stages.js';

/** How often one transfer gives up its connection for a lack of descriptors. */
const START_OVER_LIMIT = 100;

/**
 * Moves a transfer through its stages. A stage may have a dialogue, which runs to its end before the next begins. Each
 * method that returns a stage has begun that stage.
 */
export class Lifecycle {
  private readonly transfer: ActiveTransfer;
  private dialogue: Dialogue<unknown> | undefined = undefined;
  private log: TransferLog | undefined = undefined;
  private unwatchContent: Cancel | undefined = undefined;

  constructor(task: TaskHost) {
    this.transfer = new ActiveTransfer(task);
  }

  /** Takes the transfer as far as it can go without waiting. It never throws. */
  advance(): void {
    const { progress } = this.transfer;
    progress.watchdog?.beginRun();
    while (progress.stage !== Stage.Done) {
      let next: Stage | undefined;
      try {
        next = this.step();
      } catch (error) {
        next = this.recover(error);
      }
      if (next === undefined) return;
      progress.moveTo(next);
      this.log?.stage(next);
    }
  }

  notePause(): void {
    this.transfer.progress.watchdog?.stop(this.transfer.platform.now());
  }

  /** `undefined` means that it must wait. */
  private step(): Stage | undefined {
    const { task, progress, failure } = this.transfer;
    if (failure) return this.runDialogue() ? this.end() : undefined;
    this.throwIfAborted();
    const next = this.runDialogue() && !task.abortReason ? this.nextStage() : undefined;
    if (next !== undefined) return next;
    if (!task.abortReason) progress.checkTimeouts();
    return void this.throwIfAborted();
  }

  /** Returns whether the stage's dialogue is over. */
  private runDialogue(): boolean {
    if (this.dialogue?.next().done) this.dialogue = undefined;
    return this.dialogue === undefined;
  }

  private throwIfAborted(): void {
    if (this.transfer.abortReason) throw this.transfer.abortReason;
  }

  private nextStage(): Stage | undefined {
    const { attempt, nextTarget, target, options, progress } = this.transfer;
    if (!attempt) return progress.stage === Stage.Queued ? this.open() : this.prepare(target, options.freshConnect);
    switch (progress.stage) {
      case Stage.Preparing:
        return nextTarget ? this.prepare(nextTarget, attempt.fresh) : this.acquireConnection(attempt);
      case Stage.Waiting:
        return this.useSlot(attempt);
      case Stage.Connecting:
        return this.perform(attempt.protocol, attempt.connected());
      case Stage.Performing:
        attempt.release();
        return nextTarget ? this.prepare(nextTarget) : this.finishBody();
      default:
        return this.endIfDelivered();
    }
  }

  private open(): Stage {
    const { transfer } = this;
    const { content } = transfer.options;
    transfer.progress.enter('setup');
    this.log = logFor(transfer);
    transfer.open();
    if (content?.watch) this.unwatchContent = watchContent(transfer, content);
    if (transfer.upload?.reader.prepare || content?.prepare) this.dialogue = prepareBodies(transfer);
    else transfer.planResume();
    return Stage.Opening;
  }

  private prepare(target: Target, fresh = false): Stage {
    this.dialogue = this.transfer.beginAttempt(target, fresh);
    return Stage.Preparing;
  }

  private acquireConnection(attempt: Attempt): Stage {
    const { progress } = this.transfer;
    if (attempt.protocol.connectionless) {
      progress.leaveQueue();
      return this.perform(attempt.protocol, undefined);
    }
    const { slot, awaitsHandshake } = attempt.acquire();
    if (slot || awaitsHandshake) {
      progress.enter('connect');
      progress.leaveQueue();
    } else progress.joinQueue();
    return Stage.Waiting;
  }

  private useSlot(attempt: Attempt): Stage | undefined {
    const { task, progress } = this.transfer;
    const { slot, route, awaitsHandshake } = attempt.waiter!;
    if (awaitsHandshake) progress.followHandshake();
    else if (!slot) progress.joinQueue();
    if (!slot) return undefined;
    if (task.queued) progress.leaveQueue();
    progress.record.usedProxy = route.proxies.length > 0;
    if (!slot.link) {
      this.dialogue = attempt.connect(slot, route);
      return Stage.Connecting;
    }
    const state = attempt.reuse(slot);
    if (state === 'checking') return undefined;
    return state === 'usable' ? this.perform(attempt.protocol, slot.link) : this.acquireConnection(attempt);
  }

  private perform(protocol: Protocol, link: Link | undefined): Stage {
    // The timer for connecting would keep the process alive behind a body that nobody reads.
    this.transfer.task.dropDeadline();
    this.transfer.beginRequest(link);
    this.dialogue = (protocol as ConnectedProtocol).perform(this.transfer, link!);
    return Stage.Performing;
  }

  private finishBody(): Stage {
    const { transfer } = this;
    transfer.progress.enter('response');
    transfer.beginBody();
    // Ahead of the end of the body, so that a failure here leaves no finished file.
    transfer.upload?.close();
    // The last report comes while it can still stop the content handler.
    transfer.progress.watchdog?.report();
    transfer.download?.writer.end();
    return Stage.Finishing;
  }

  private endIfDelivered(): Stage | undefined {
    const { transfer } = this;
    if (!transfer.wantsBody()) return undefined;
    transfer.progress.watchdog?.report();
    return transfer.abortReason ? undefined : this.end();
  }

  /** Reports the result, exactly once. */
  private end(): Stage {
    const { transfer } = this;
    const { task, failure } = transfer;
    task.retire(failure);
    this.unwatchContent?.();
    this.log?.ended(failure);
    const response = transfer.takeResponse();
    if (failure) attachResponse(failure, response);
    task.report(response, failure);
    return Stage.Done;
  }

  // When something throws

  private recover(error: unknown): Stage {
    const { transfer } = this;
    const { attempt, options, progress } = transfer;
    this.closeDialogue();
    try {
      if (!transfer.abortReason) return (attempt && this.tryAgain(attempt, error)) ?? this.fail(error);
      // A signal may be the only deadline there is, and the next transfer should not try the same dead route.
      if (progress.stage === Stage.Connecting && options.signal?.aborted)
        attempt!.reportConnectFailure(transfer.abortReason);
      return this.fail(transfer.abortReason);
    } catch (second) {
      return this.fail(second);
    }
  }

  /** Closes the dialogue where it stands, so that its `finally` blocks run. */
  private closeDialogue(): void {
    const { dialogue } = this;
    this.dialogue = undefined;
    try {
      dialogue?.return(undefined);
    } catch {
      // The error that led here is the one to report.
    }
  }

  /** Most errors end the transfer, and for those this gives `undefined`. */
  private tryAgain(attempt: Attempt, error: unknown): Stage | undefined {
    const { transfer } = this;
    const { reactor, task, progress } = transfer;
    const connecting = progress.stage === Stage.Connecting;
    const link = attempt.waiter?.slot?.link;
    // The other idle connections to that server have most likely been closed too.
    if (link && wasStaleConnection(transfer, link, error)) return this.retry(attempt, error, !link.multiplexer);
    if (failedForDescriptor(error)) {
      // A DoH request with no other to wait for fails, and the transfer that asked waits in its place.
      if (connecting && (!task.internal || reactor.pool.shrinkInternal())) {
        return attempt.shrinkPool() ? this.acquireConnection(attempt) : undefined;
      }
      // Its connection may be the descriptor that the others need.
      if (!transfer.canStartOver || reactor.pool.slots < 2) return undefined;
      return this.retry(attempt, error, attempt.fresh, START_OVER_LIMIT);
    }
    if (!connecting || !(error instanceof TransferError) || error.code === Code.AbortedByCallback) return undefined;
    return attempt.reportConnectFailure(error) ? this.retry(attempt, error, attempt.fresh) : undefined;
  }

  private retry(attempt: Attempt, error: unknown, fresh: boolean, limit?: number): Stage {
    const { transfer } = this;
    transfer.retry(error as Error, limit);
    transfer.progress.retrying();
    if (transfer.progress.stage === Stage.Connecting) attempt.waiter!.bundle.connectFailed();
    attempt.release();
    return this.prepare(transfer.target, fresh);
  }

  /** Lets go of the network at once, and starts to clean up the user's side. */
  private fail(thrown: unknown): Stage {
    const { transfer } = this;
    const { waiter, download, progress } = transfer;
    const error = progress.locate(asTransferError(thrown, Code.RecvError, 'the transfer failed'));
    if (progress.stage === Stage.Connecting && error.code !== Code.AbortedByCallback) waiter?.bundle.connectFailed();
    transfer.abandon(error);
    this.dialogue = download?.abandon(error, progress.watchdog);
    return Stage.Failing;
  }
}

function* prepareBodies(transfer: ActiveTransfer): Dialogue {
  if (transfer.upload?.reader.prepare) yield* transfer.upload.reader.prepare();
  transfer.planResume(yield* prepareContent(transfer));
}

/** Whether the server had closed a reused connection, and so never saw the request. */
function wasStaleConnection({ progress, safeToRetry }: ActiveTransfer, link: Link, error: unknown): boolean {
  if (progress.stage !== Stage.Performing || progress.answered) return false;
  const timedOut = error instanceof TransferError && error.code === Code.OperationTimedOut;
  return safeToRetry && progress.record.reused && link.dead && !timedOut;
}

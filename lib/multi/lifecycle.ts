import { Code, type ConnectedProtocol, type Dialogue, type Target } from '../../include-types/index.js';
import { credentialsFor, credentialsWithNetrc } from '../auth/credentials.js';
import { openBody } from '../body/reader/open.js';
import { planResume } from '../body/whole.js';
import type { Link } from '../connection/link.js';
import { asTransferError, TransferError } from '../errors/transfer-error.js';
import { NO_HEADERS } from '../wire/http/headers.js';
import { onRejection } from '../async/promises.js';
import { failedForDescriptor } from './descriptors.js';
import { contentContext, watchContent } from './download.js';
import { abandonDialogue, concludeFailure, concludeSuccess, failing } from './ending.js';
import { Attempt } from './attempt.js';
import {
  acquireConnection,
  fillSlot,
  followHandshake,
  joinQueue,
  leaveQueue,
  recordLink,
  releaseSlot,
  takeOver,
} from './seating.js';
import { canStartOver } from './shortage.js';
import { checkMove, Stage, STAGE_NAMES } from './stages.js';
import type { Task } from './task.js';
import { headerFor, loggerFor, redactedUrl, traceFor } from './tracing.js';
import { PacedUpload } from './upload.js';
import { checkWaits, Watchdog } from './watchdog.js';

/** How often one transfer gives up its connection for a lack of descriptors. */
const GIVE_WAY_LIMIT = 100;

/** Takes a transfer as far as it can go without waiting. It never throws. */
export function advance(task: Task): void {
  task.watchdog?.goOn();
  task.heldBack = task.paused;
  task.lateRuns = task.late ? task.lateRuns + 1 : 0;
  task.late = false;
  while (task.stage !== Stage.Done) {
    let next: Stage | undefined;
    try {
      next = step(task);
    } catch (error) {
      next = recover(task, error);
    }
    if (next === undefined) return;
    checkMove(task.stage, next);
    task.stage = next;
    if (task.logger) logStage(task);
  }
}

/** Runs the stage's dialogue, if it has one, and then starts the next stage. `undefined` means that it must wait. */
function step(task: Task): Stage | undefined {
  const failed = task.stage === Stage.Failing;
  if (task.abortReason && !failed) throw task.abortReason;
  if (task.dialogue?.next().done) task.dialogue = undefined;
  const next = task.dialogue || (task.abortReason && !failed) ? undefined : leave(task);
  if (next !== undefined || failed) return next;
  if (!task.abortReason) {
    checkWaits(task);
    task.watchdog?.check();
  }
  if (task.abortReason) throw task.abortReason;
  return undefined;
}

function leave(task: Task): Stage | undefined {
  switch (task.stage) {
    case Stage.Queued:
      return open(task);
    case Stage.Opening:
      return prepare(task, task.target, task.options.freshConnect === true);
    case Stage.Preparing:
      return task.request.next ? prepare(task, task.request.next, task.request.fresh) : seek(task);
    case Stage.Waiting:
      return sit(task);
    case Stage.Connecting:
      return connected(task);
    case Stage.Performing:
      return performed(task, false);
    case Stage.Finishing:
      return finish(task);
    default:
      return concludeFailure(task);
  }
}

function open(task: Task): Stage {
  const { options, reactor } = task;
  task.phase = 'setup';
  task.logger = loggerFor(options.logger ?? reactor.options.logger);
  task.trace = traceFor(task);
  task.header = headerFor(task, task.trace);
  if (Watchdog.isNeededFor(options)) task.watchdog = new Watchdog(task);
  task.target = task.firstTarget = reactor.wiring.protocols.targets.parse(options.url!, options);
  if (options.body !== undefined) task.upload = new PacedUpload(openBody(options.body, task), task);
  if (options.content?.watch) task.unwatchContent = watchContent(task, options.content);
  if (task.upload?.reader.prepare || options.content?.prepare) task.dialogue = readyBothEnds(task);
  else task.resume = planResume(task, undefined);
  return Stage.Opening;
}

function* readyBothEnds(task: Task): Dialogue {
  if (task.upload?.reader.prepare) yield* task.upload.reader.prepare();
  task.resume = planResume(task, yield* prepareContent(task));
}

/** Gives the offset that the content handler names, if any. */
function* prepareContent(task: Task): Dialogue<number | undefined> {
  const { content } = task.options;
  if (!content?.prepare) return undefined;
  try {
    const context = contentContext(task, task.options.noBody === true);
    return (yield* task.wait(content.prepare(context)))?.resumeFrom;
  } catch (error) {
    throw asTransferError(error, Code.WriteError, 'the content handler failed');
  }
}

function prepare(task: Task, target: Target, fresh: boolean): Stage {
  const { options } = task;
  task.target = target;
  task.phase = 'setup';
  const protocol = task.reactor.wiring.protocols.handlerFor(target, options);
  task.request = new Attempt(protocol, fresh);
  task.safeToRetry = false;
  task.upload?.beginRequest();
  if (options.netrc) task.dialogue = prepareWithNetrc(task);
  else {
    task.credentials = credentialsFor(options, target, task.firstTarget);
    task.dialogue = protocol.prepare?.(task);
  }
  return Stage.Preparing;
}

function* prepareWithNetrc(task: Task): Dialogue {
  task.credentials = yield* credentialsWithNetrc(task);
  const dialogue = task.request.protocol.prepare?.(task);
  if (dialogue) yield* dialogue;
}

/** Asks the pool for a slot, if the handler needs one. */
function seek(task: Task): Stage {
  const { protocol } = task.request;
  if (protocol.connectionless) {
    leaveQueue(task);
    return perform(task, undefined);
  }
  acquireConnection(task);
  const { slot, awaitsHandshake } = task.request.waiter!;
  if (slot || awaitsHandshake) {
    task.phase = 'connect';
    leaveQueue(task);
  } else joinQueue(task);
  return Stage.Waiting;
}

function sit(task: Task): Stage | undefined {
  const { slot, route, awaitsHandshake } = task.request.waiter!;
  if (awaitsHandshake) followHandshake(task);
  else if (!slot) joinQueue(task);
  if (!slot) return undefined;
  if (task.queued) leaveQueue(task);
  task.record.usedProxy = route.proxies.length > 0;
  if (!slot.link) {
    task.dialogue = fillSlot(task, slot, route);
    return Stage.Connecting;
  }
  const taken = takeOver(task, slot);
  if (taken === undefined) return undefined;
  return taken ? perform(task, slot.link) : seek(task);
}

function connected(task: Task): Stage {
  const slot = task.request.waiter!.slot!;
  task.reactor.pool.opened(slot);
  return perform(task, slot.link);
}

function perform(task: Task, link: Link | undefined): Stage {
  task.phase = 'request';
  task.started = true;
  task.watchdog?.restart();
  task.status = 0;
  task.httpVersion = undefined;
  task.headers = task.trailers = NO_HEADERS;
  task.record.readyAt = task.now;
  if (link) {
    link.reusable = false;
    recordLink(task, link);
  }
  task.dialogue = (task.request.protocol as ConnectedProtocol).perform(task, link!);
  return Stage.Performing;
}

function performed(task: Task, needsFreshConnection: boolean): Stage {
  releaseSlot(task, false);
  if (task.request.next) return prepare(task, task.request.next, needsFreshConnection);
  task.phase = 'response';
  task.beginBody();
  // Ahead of the end of the body, so that a failure here leaves no finished file.
  task.upload?.close();
  // The last report comes while it can still stop the content handler.
  task.watchdog?.report();
  task.writer?.end();
  return Stage.Finishing;
}

function finish(task: Task): Stage | undefined {
  if (!task.wantsBody()) return undefined;
  task.watchdog?.report();
  return task.abortReason ? undefined : concludeSuccess(task);
}

/** Decides what follows an error: most end the transfer, and a few kinds lead to another try. */
function recover(task: Task, error: unknown): Stage {
  abandonDialogue(task);
  try {
    if (task.abortReason) {
      // A signal may be the only deadline there is, and the next transfer should not go the same dead way.
      if (task.stage === Stage.Connecting && task.options.signal?.aborted) reportFailedConnect(task, task.abortReason);
      return failing(task, task.abortReason);
    }
    const link = task.request?.waiter?.slot?.link;
    if (task.stage === Stage.Performing && link && wasStaleConnection(task, link, error)) {
      task.retry(error as Error);
      // Its neighbours in the pool have most likely gone the same way.
      return performed(task, !link.multiplexer);
    }
    if (failedForDescriptor(error)) return afterShortage(task, error as Error);
    if (task.stage === Stage.Connecting && hasAnotherWay(task, error)) return tryAgain(task, error as Error);
    return failing(task, error);
  } catch (second) {
    return failing(task, second);
  }
}

/** A request that has moved nothing gives up its connection, which may be the descriptor that the others need. */
function afterShortage(task: Task, error: Error): Stage {
  const { stage, reactor, request } = task;
  // A DoH request with no other to wait for fails, and the transfer that asked waits in its place.
  if (stage === Stage.Connecting && (!task.internal || reactor.pool.shrinkInternal())) {
    if (!reactor.beginShortage((request.lackedAt ??= task.now)).giveWay(task)) return failing(task, error);
    task.atProxy = false;
    return seek(task);
  }
  if (!canStartOver(task) || reactor.pool.slots < 2) return failing(task, error);
  return tryAgain(task, error, GIVE_WAY_LIMIT);
}

function tryAgain(task: Task, error: Error, limit?: number): Stage {
  task.retry(error, limit);
  task.started = true;
  task.atProxy = false;
  releaseSlot(task, task.stage === Stage.Connecting);
  return prepare(task, task.target, task.request.fresh);
}

function hasAnotherWay(task: Task, error: unknown): boolean {
  return error instanceof TransferError && error.code !== Code.AbortedByCallback && reportFailedConnect(task, error);
}

/** Returns whether the handler knows another way to connect. */
function reportFailedConnect(task: Task, error: Error): boolean {
  const { protocol, needs } = task.request.waiter!.route;
  return protocol.connectFailed?.(task, needs, error) === true;
}

function wasStaleConnection(task: Task, link: Link, error: unknown): boolean {
  const timedOut = error instanceof TransferError && error.code === Code.OperationTimedOut;
  return task.safeToRetry && task.record.reused && link.dead && !task.request.heard && !timedOut;
}

function logStage(task: Task): void {
  const { id, stage, target, record } = task;
  if (stage >= Stage.Failing || task.dismissed) return;
  const fields = { transfer: id, connection: record.connectionId, url: redactedUrl(target) };
  const failure = (error: unknown): TransferError => asTransferError(error, Code.AbortedByCallback, 'the logger threw');
  try {
    onRejection(task.logger!.debug(fields, STAGE_NAMES[stage]), (error) => task.fail(failure(error)));
  } catch (error) {
    task.abort(failure(error));
  }
}

// How a transfer ends, well or badly, and exactly once.
import { Code, type Dialogue, type Phase, type TransferResponse } from '../../include-types/index.js';
import { attachResponse } from '../errors/secrets.js';
import { asTransferError, TransferError } from '../errors/transfer-error.js';
import { isPromise, onRejection } from '../async/promises.js';
import { Response } from './record.js';
import { releaseSlot } from './seating.js';
import { unwatchSignal } from './signals.js';
import { Stage } from './stages.js';
import type { Task } from './task.js';
import { redactedUrl } from './tracing.js';

export interface Outcome {
  readonly resolve: (response: TransferResponse<unknown>) => void;
  /** It is given `resolve` so that it need not be a closure, which every queued transfer would have to hold. */
  readonly reject: (error: TransferError, resolve: (rejection: Promise<never>) => void) => void;
}

const DOING: Readonly<Record<Phase, string>> = {
  setup: 'before the request',
  queue: 'while queued',
  dns: 'while resolving',
  connect: 'while connecting',
  proxy: 'while asking for a connection',
  tls: 'in the TLS handshake',
  login: 'while logging in',
  request: 'before any answer',
  response: 'while receiving',
};

/** Closes the dialogue where it stands, so that its `finally` blocks run. */
export function abandonDialogue(task: Task): void {
  const { dialogue } = task;
  task.dialogue = undefined;
  try {
    dialogue?.return(undefined);
  } catch {
    // The error that led here is the one to report.
  }
}

/** Lets go of the network at once, and starts to wind up the user's side. */
export function failing(task: Task, thrown: unknown): Stage {
  const error = placed(task, asTransferError(thrown, Code.RecvError, 'the transfer failed'));
  task.failure = { error, content: undefined };
  task.resume?.fail(error);
  if (task.request) releaseSlot(task, task.stage === Stage.Connecting && error.code !== Code.AbortedByCallback);
  task.reactor.shortage?.dismiss(task);
  try {
    task.upload?.close();
  } catch {
    // The error that led here is the one to report.
  }
  task.dialogue = task.client && windUp(task, error);
  return Stage.Failing;
}

/** A copy of the error that says where it happened. One error can end many transfers, so it is not changed itself. */
function placed(task: Task, { code, message, cause, fromProxy }: TransferError): TransferError {
  const proxies = task.request?.waiter?.route.proxies ?? [];
  // A SOCKS proxy that is given addresses is not to blame for a name that has none.
  const atProxy = proxies.length > 0 && task.atProxy && code !== Code.CouldNotResolveHost;
  const through = atProxy ? ` through the proxy ${proxies.map(({ host, port }) => `${host}:${port}`).join(', ')}` : '';
  const host = task.target?.origin.authority;
  const text = host ? `${message} (${host}${through}, ${DOING[task.phase]})` : message;
  const error = new TransferError(code, text, cause === undefined ? undefined : { cause });
  error.phase = task.phase;
  error.fromProxy = fromProxy || (atProxy && code !== Code.AbortedByCallback);
  return error;
}

/** Hands over the bytes that had arrived before the server failed, and has the content handler clean up. */
function* windUp(task: Task, error: TransferError): Dialogue {
  const { client, writer, failure } = task;
  const wanted = (): boolean => !task.abortReason && !client!.stopped && error.code !== Code.OperationTimedOut;
  try {
    while (wanted() && !writer!.drain()) yield task.watchdog?.check();
  } catch {
    // The first failure stands.
  }
  writer!.close();
  try {
    const content = client!.cleanUp(error);
    if (!isPromise(content)) return void (failure!.content = content);
    const cleaning = task.wait(content);
    for (let step; !task.dismissed; yield) {
      if ((step = cleaning.next()).done) return void (failure!.content = step.value);
    }
    onRejection(content);
  } catch {
    // So it does here.
  }
}

export function concludeSuccess(task: Task): Stage {
  const { reactor } = task;
  const response = retire(task, task.client!.content);
  if (!task.internal) reactor.counts.succeeded++;
  try {
    if (!task.dismissed) onRejection(task.logger?.info({ ...logFields(task), status: task.status }, 'done'));
  } catch {
    // The transfer has its result.
  }
  tell(task, response, undefined);
  return Stage.Done;
}

export function concludeFailure(task: Task): Stage {
  const { reactor } = task;
  const { error, content } = task.failure!;
  const response = retire(task, content);
  attachResponse(error, response);
  if (!task.internal && !task.dismissed) reactor.counts.failed++;
  try {
    const { code, phase, message } = error;
    if (!task.dismissed) onRejection(task.logger?.warn({ ...logFields(task), code, phase }, message));
  } catch {
    // The first failure stands.
  }
  tell(task, response, error);
  return Stage.Done;
}

function tell(task: Task, response: TransferResponse<unknown>, error: TransferError | undefined): void {
  const { resolve, reject } = task;
  task.letGo();
  try {
    if (error) reject?.(error, resolve as (outcome: unknown) => void);
    else resolve?.(response);
  } catch (error) {
    task.reactor.rethrowLater(error);
  }
}

/** Takes the transfer out of the engine, and gives its response. */
function retire(task: Task, content: unknown): Response {
  const { reactor, record, options, upload } = task;
  task.inEngine.unlink();
  reactor.discharge(task);
  reactor.scheduler.forget(task);
  if (options.signal) unwatchSignal(options.signal, task);
  task.unwatchContent?.();
  record.addedAt = task.addedAt;
  record.endedAt = task.now;
  record.uploaded = upload?.sent ?? 0;
  record.redirects = task.redirects;
  const url = task.target?.href ?? options.url;
  return new Response(task.status, url, task.httpVersion, task.headers, content, task.trailers, record);
}

function logFields({ id, record, target }: Task): object {
  return { transfer: id, connection: record.connectionId, url: target && redactedUrl(target) };
}

import {
  Code,
  type CheckedOptions,
  type Protocol,
  type TransferOptions,
  type TransferResponse,
  type UrlObject,
} from '../../../include-types/index.js';
import { onRejection, waitFor } from '../../async/promises.js';
import { TransferError } from '../../errors/transfer-error.js';
import { ThreadPlatform } from '../../platform/thread/index.js';
import { optionsFor } from '../handle.js';
import { createEngine } from '../wiring.js';
import { NEEDS_LOOP, needsLoop } from './callbacks.js';
import { forBlocking } from './options.js';

type Result = { readonly response: TransferResponse<unknown> } | { readonly error: TransferError };

/** How long a call waits for its files once it has its result. A pipe may never answer. */
const FILES_LIMIT_MS = 500;

/** In place of the handlers that run on `ssh2`, so that a redirect to one of their schemes is refused too. */
const SSH_REFUSED = ['sftp', 'scp'].map((scheme): Protocol => ({
  scheme,
  defaultPort: 22,
  connectionless: true,
  perform() {
    throw new TransferError(Code.NotBuiltIn, `the scheme "${scheme}" ${NEEDS_LOOP}`);
  },
}));

/**
 * For the promises that no option shows. A server can lead a login to Kerberos, which then fails as if its package were
 * missing.
 */
const waitWithoutLoop: typeof waitFor = (promise, waiter) => {
  if (!needsLoop(promise)) return waitFor(promise, waiter);
  onRejection(promise);
  throw new TransferError(Code.NotBuiltIn, `to wait for a promise, as a Kerberos login does, ${NEEDS_LOOP}`);
};

/** A thread and a pool of connections, for one transfer at a time. */
class BlockingClient {
  private readonly platform = new ThreadPlatform();
  private readonly engine = createEngine({ protocols: SSH_REFUSED }, this.platform, { wait: waitWithoutLoop });

  /** A turn brings in what has happened since the last call. */
  hasDied(): boolean {
    this.platform.turn(0);
    return this.platform.dead;
  }

  run(options: CheckedOptions): Result {
    const stuckCalls = this.platform.fileCalls;
    let result: Result | undefined;
    this.engine.add(
      options,
      (response) => (result = { response }),
      (error) => (result = { error }),
    );
    // A socket that is still watched at the end is being shut down, which nothing would see through between calls.
    while (!result || this.engine.sockets.watched.size > 0) this.platform.turn(Infinity);
    // Files are closed, and a temporary one is removed, behind the end of the transfer.
    const deadline = this.platform.now() + FILES_LIMIT_MS;
    while (this.platform.fileCalls > stuckCalls && this.platform.now() < deadline) this.platform.turn(10);
    return result;
  }

  close(): void {
    this.engine.close();
    this.platform.close();
  }
}

/** There is more than one only if a callback has called `transferSync`, since a turn cannot run inside another. */
const idleClients: BlockingClient[] = [];

function takeClient(): BlockingClient {
  while (idleClients.at(-1)?.hasDied()) idleClients.pop()!.close();
  return idleClients.pop() ?? new BlockingClient();
}

/**
 * Runs one transfer and blocks until it ends, on a pool of connections that lasts between calls. It throws the
 * TransferError of a failure, and a TypeError for an option that needs Node's loop.
 */
export function transferSync<Content = Buffer>(
  url: string | UrlObject,
  options?: TransferOptions<Content>,
): TransferResponse<Content> {
  const checked = forBlocking(optionsFor(url, options));
  const client = takeClient();
  let result: Result;
  try {
    result = client.run(checked);
  } catch (error) {
    // Such as a stack overflow. The transfer is unfinished, and must not go on in the next call.
    client.close();
    throw error;
  }
  idleClients.push(client);
  if ('response' in result) return result.response as TransferResponse<Content>;
  Error.captureStackTrace(result.error, transferSync);
  throw result.error;
}

import { ignore } from '../../async/promises.js';
import { Multi, type TransferOptions } from '../../index.js';
import type { DispatchOptions, Handler } from './contract.js';
import { undiciError } from './errors.js';
import { Exchange, type Timeouts } from './exchange.js';
import { checkRequest } from './request.js';
import { send } from './send.js';
import { upgrade } from './upgrade.js';

/** The requests of a dispatcher and of all that are composed from it, and their Multi. */
export class Agent {
  closed = false;
  destroyed = false;
  private readonly multi: Multi;
  private readonly running = new Set<Exchange>();
  private closing: Promise<void> | undefined = undefined;
  private onIdle: () => void = ignore;

  /** A Multi that it is given stays open when it closes. */
  constructor(
    private readonly borrowed: Multi | undefined,
    private readonly options: TransferOptions,
    private readonly timeouts: Timeouts,
  ) {
    this.multi = borrowed ?? new Multi();
  }

  dispatch(given: DispatchOptions, handler: Handler): boolean {
    const exchange = new Exchange(handler, this.forget);
    try {
      if (this.destroyed) throw destroyed();
      if (this.closed) throw undiciError('UND_ERR_CLOSED', 'The dispatcher is closed');
      const request = checkRequest(given, this.options, this.timeouts);
      this.running.add(exchange);
      exchange.start(request);
      const run = request.upgrade || request.method === 'CONNECT' ? upgrade : send;
      if (!exchange.over) run(this.multi, request, exchange).catch((error) => exchange.fail(error));
      return true;
    } catch (error) {
      exchange.fail(error);
      return false;
    }
  }

  async close(): Promise<void> {
    if (this.destroyed) throw destroyed();
    this.closed = true;
    await this.whenIdle();
  }

  async destroy(error: unknown): Promise<void> {
    this.destroyed = true;
    for (const exchange of this.running) exchange.fail(error ?? destroyed());
    await this.whenIdle();
  }

  private readonly forget = (exchange: Exchange): void => {
    if (this.running.delete(exchange) && this.running.size === 0) this.onIdle();
  };

  private whenIdle(): Promise<void> {
    return (this.closing ??= new Promise<void>((resolve) => {
      if (this.running.size === 0) resolve();
      else this.onIdle = resolve;
    }).then(() => {
      this.destroyed = true;
      // This is not awaited, since it lasts for as long as an upgraded connection does, which belongs to its handler.
      if (!this.borrowed) void this.multi.shutdown();
    }));
  }
}

function destroyed(): Error {
  return undiciError('UND_ERR_DESTROYED', 'The dispatcher is destroyed');
}

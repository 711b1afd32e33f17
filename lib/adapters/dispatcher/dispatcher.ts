/* eslint-disable @typescript-eslint/no-explicit-any -- The types of undici 5 to 8 disagree, and it has to fit each. */
import { EventEmitter } from 'node:events';
import type { Duplex } from 'node:stream';
import type { Agent } from './agent.js';
import { compose } from './compose.js';
import type { Dispatch } from './contract.js';
import { pipeline, request, stream } from './methods.js';

type Callback = (error: any, result: any) => void;

/** What undici calls a Dispatcher. It emits no events. */
export class Dispatcher extends EventEmitter {
  /** The limits that undici's WebSocket reads from its dispatcher. */
  readonly webSocketOptions = { maxFragments: 131_072, maxPayloadSize: 128 * 1024 * 1024 };
  declare listeners: (event: string | symbol) => any[];
  declare rawListeners: (event: string | symbol) => any[];
  readonly #agent: Agent;
  readonly #dispatch: Dispatch;

  /** @internal */
  constructor(agent: Agent, dispatch: Dispatch) {
    super();
    this.#agent = agent;
    this.#dispatch = dispatch;
  }

  /** Whether `close` has been called. */
  get closed(): boolean {
    return this.#agent.closed;
  }

  /** Whether `destroy` has been called, or `close` has finished. */
  get destroyed(): boolean {
    return this.#agent.destroyed;
  }

  /** Starts a request. `handler` may be of undici 6, 7 or 8. */
  dispatch(options: object, handler: object): boolean {
    return this.#dispatch(options as Parameters<Dispatch>[0], handler);
  }

  /** A dispatcher on the same connections, whose requests pass through these interceptors, the last one first. */
  compose(...interceptors: any[]): Dispatcher {
    return new Dispatcher(this.#agent, compose(this.#dispatch, interceptors.flat()));
  }

  /** As undici's `request`. */
  request(options: any): Promise<any>;
  request(options: any, callback: Callback): void;
  request(options: any, callback?: Callback): Promise<any> | void {
    return answer(request(this.#dispatch, options), callback);
  }

  /** As undici's `stream`. */
  stream(options: any, factory: (response: any) => unknown): Promise<any>;
  stream(options: any, factory: (response: any) => unknown, callback: Callback): void;
  stream(options: any, factory: unknown, callback?: Callback): Promise<any> | void {
    return answer(stream(this.#dispatch, options, factory), callback);
  }

  /** As undici's `pipeline`. */
  pipeline(options: any, handler: (response: any) => unknown): Duplex {
    return pipeline(this.#dispatch, options, handler);
  }

  /** As undici's `upgrade`. */
  upgrade(options: any): Promise<any>;
  upgrade(options: any, callback: Callback): void;
  upgrade(options: any, callback?: Callback): Promise<any> | void {
    const upgrading = { ...options, method: options?.method ?? 'GET', upgrade: options?.protocol ?? 'Websocket' };
    return answer(request(this.#dispatch, upgrading), callback);
  }

  /** As undici's `connect`. */
  connect(options: any): Promise<any>;
  connect(options: any, callback: Callback): void;
  connect(options: any, callback?: Callback): Promise<any> | void {
    return answer(request(this.#dispatch, { ...options, method: 'CONNECT' }), callback);
  }

  /** Takes no more requests, waits for those that run, and closes the connections. */
  close(): Promise<void>;
  close(callback: (error: Error | null) => void): void;
  close(callback?: Callback): Promise<void> | void {
    return answer(this.#agent.close(), callback);
  }

  /** As `close`, but the requests that run fail at once, with `error` if it is given. */
  destroy(error?: Error | null): Promise<void>;
  destroy(callback: () => void): void;
  destroy(error: Error | null, callback: () => void): void;
  destroy(error?: Error | null | Callback, callback?: Callback): Promise<void> | void {
    if (typeof error === 'function') return answer(this.#agent.destroy(undefined), error);
    return answer(this.#agent.destroy(error), callback);
  }
}

function answer<Result>(promise: Promise<Result>, callback: Callback | undefined): Promise<Result> | void {
  if (callback === undefined) return promise;
  void promise.then(
    (result) => callback(null, result ?? null),
    (error) => callback(error, null),
  );
}

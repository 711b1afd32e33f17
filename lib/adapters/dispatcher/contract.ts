// undici's Dispatcher API, as far as hawser reads and calls it.
import type { Duplex } from 'node:stream';

/** Names in lower case. A field that came more than once has a list. */
export type ParsedFields = Record<string, string | string[]>;

/** Names and values in turn. */
export type RawFields = Buffer[];

/** One request. Its values come from callers of every kind, so they are checked before use. */
export interface DispatchOptions {
  readonly [name: string]: unknown;
}

export interface Controller {
  readonly aborted: boolean;
  readonly paused: boolean;
  readonly reason: unknown;
  readonly rawHeaders?: RawFields | null;
  readonly rawTrailers?: RawFields | null;
  abort(reason?: unknown): void;
  pause(): void;
  resume(): void;
}

interface Notices {
  onBodySent?(chunk: Uint8Array): void;
  onRequestSent?(): void;
  onResponseStarted?(): void;
}

/** The handler of undici 7 and 8. */
export interface Handler extends Notices {
  onRequestStart(controller: Controller, context?: unknown): void;
  onRequestUpgrade?(controller: Controller, status: number, headers: ParsedFields, socket: Duplex): void;
  onResponseStart?(controller: Controller, status: number, headers: ParsedFields, statusText: string): void;
  onResponseData?(controller: Controller, chunk: Buffer): void;
  onResponseEnd?(controller: Controller, trailers: ParsedFields): void;
  onResponseError?(controller: Controller, error: unknown): void;
}

/** The handler of undici 6, which undici 7 and the `fetch` of Node 20 to 24 use too. Returning `false` pauses. */
export interface LegacyHandler extends Notices {
  onConnect?(abort: (reason?: unknown) => void, context?: unknown): void;
  onUpgrade?(status: number, headers: RawFields, socket: Duplex): void;
  onHeaders?(status: number, headers: RawFields, resume: () => void, statusText: string): boolean | void;
  onData?(chunk: Buffer): boolean | void;
  onComplete?(trailers: RawFields): void;
  onError?(error: unknown): void;
}

export type Dispatch = (options: DispatchOptions, handler: Handler | LegacyHandler) => boolean;

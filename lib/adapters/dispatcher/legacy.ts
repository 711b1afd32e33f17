// Lets a handler of undici 6 stand where one of undici 7 and 8 is expected.
import type { Duplex } from 'node:stream';
import { isObject } from '../../checks/checks.js';
import type { Controller, Handler, LegacyHandler, ParsedFields, RawFields } from './contract.js';
import { invalid } from './errors.js';
import { rawFields } from './fields.js';

/** Where the raw fields come from. An interceptor may have changed the parsed ones, and left the controller's alone. */
type Source = 'controller' | 'parsed';

export function currentHandler(handler: Handler | LegacyHandler, source: Source): Handler {
  if (!isObject(handler as unknown)) invalid('the handler must be an object');
  if (typeof (handler as Handler).onRequestStart === 'function') return handler as Handler;
  if (!('onError' in handler)) invalid('the handler must have "onRequestStart" or "onError"');
  return new LegacyBridge(handler, source);
}

/** It keeps the older methods too, for interceptors that call those. */
class LegacyBridge implements Handler, LegacyHandler {
  constructor(
    private readonly handler: LegacyHandler,
    private readonly source: Source,
  ) {}

  onRequestStart(controller: Controller, context?: unknown): void {
    this.onConnect((reason) => controller.abort(reason), context);
  }

  onRequestUpgrade(controller: Controller, status: number, headers: ParsedFields, socket: Duplex): void {
    this.onUpgrade(status, this.raw(controller.rawHeaders, headers), socket);
  }

  onResponseStart(controller: Controller, status: number, headers: ParsedFields, statusText: string): void {
    const goOn = this.onHeaders(
      status,
      this.raw(controller.rawHeaders, headers),
      () => controller.resume(),
      statusText,
    );
    // `fetch` answers a 1xx head with `false`, and never resumes.
    if (goOn === false && status >= 200) controller.pause();
  }

  onResponseData(controller: Controller, chunk: Buffer): void {
    if (this.onData(chunk) === false) controller.pause();
  }

  onResponseEnd(controller: Controller, trailers: ParsedFields): void {
    this.onComplete(this.raw(controller.rawTrailers, trailers));
  }

  onResponseError(_controller: Controller, error: unknown): void {
    this.onError(error);
  }

  onConnect(abort: (reason?: unknown) => void, context?: unknown): void {
    this.handler.onConnect?.(abort, context);
  }

  onBodySent(chunk: Uint8Array): void {
    this.handler.onBodySent?.(chunk);
  }

  onRequestSent(): void {
    this.handler.onRequestSent?.();
  }

  onResponseStarted(): void {
    this.handler.onResponseStarted?.();
  }

  onUpgrade(status: number, headers: RawFields, socket: Duplex): void {
    this.handler.onUpgrade?.(status, headers, socket);
  }

  onHeaders(status: number, headers: RawFields, resume: () => void, statusText: string): boolean | void {
    return this.handler.onHeaders?.(status, headers, resume, statusText);
  }

  onData(chunk: Buffer): boolean | void {
    return this.handler.onData?.(chunk);
  }

  onComplete(trailers: RawFields): void {
    this.handler.onComplete?.(trailers);
  }

  onError(error: unknown): void {
    this.handler.onError?.(error);
  }

  private raw(original: RawFields | null | undefined, parsed: ParsedFields | undefined): RawFields {
    return (this.source === 'controller' && original) || rawFields(Object.entries(parsed ?? {}));
  }
}

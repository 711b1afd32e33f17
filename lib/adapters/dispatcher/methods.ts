// The methods that undici's dispatchers have on top of `dispatch`. undici's functions of the same names need none.
import type { Duplex, Readable, Writable } from 'node:stream';
import { listenForAbort } from '../../async/abort.js';
import { ignore } from '../../async/promises.js';
import { isObject } from '../../checks/checks.js';
import type { Controller, Dispatch, DispatchOptions, Handler, ParsedFields } from './contract.js';
import { aborted, invalid, undiciError } from './errors.js';
import { rawFields } from './fields.js';
import { responseBody } from './response-body.js';

interface Answer {
  readonly statusCode: number;
  readonly statusText?: string;
  readonly headers: ParsedFields | string[];
  readonly opaque: unknown;
  readonly context: unknown;
}

interface Response extends Answer {
  readonly body: Readable;
  /** Empty until the body has ended. */
  readonly trailers: ParsedFields;
}

/** An AbortSignal, or an EventEmitter that emits `abort`. */
type Signal = Partial<AbortSignal> & Partial<Pick<NodeJS.EventEmitter, 'on' | 'off'>>;

/** Gives a `Response`, or for an upgrade or a CONNECT an `Answer` with a `socket`. */
export function request(dispatch: Dispatch, options: DispatchOptions): Promise<Response> {
  return new Promise((resolve, reject) => {
    if (!isObject(options)) invalid('the options of a request must be an object');
    dispatch(options, new Collector(options, resolve as (answer: Answer) => void, reject));
  });
}

export async function stream(dispatch: Dispatch, options: DispatchOptions, factory: unknown): Promise<object> {
  if (typeof factory !== 'function') invalid('"factory" must be a function');
  const { body, trailers, ...answer } = await request(dispatch, options);
  try {
    const sink: Writable | undefined = factory(answer);
    if (!sink?.write) throw undiciError('UND_ERR_INVALID_RETURN_VALUE', '"factory" must return a Writable');
    await process.getBuiltinModule('node:stream/promises').pipeline(body, sink);
  } finally {
    body.destroy();
  }
  return { opaque: answer.opaque, trailers };
}

export function pipeline(dispatch: Dispatch, options: DispatchOptions, handler: unknown): Duplex {
  const { Duplex, PassThrough } = process.getBuiltinModule('node:stream');
  const upload = new PassThrough().on('error', ignore);
  let output: Readable | undefined;
  let stop = ignore;
  const duplex: Duplex = new Duplex({
    readableObjectMode: options?.objectMode === true,
    read: () => void output?.resume(),
    write: (chunk, _encoding, done) => void upload.write(chunk, () => done()),
    final: (done) => void upload.end(() => done()),
    destroy: (error, done) => (upload.destroy(), stop(), output?.destroy(), done(error)),
  });
  const abortable: Dispatch = (given, collector) => {
    stop = () => (collector as Collector).abort(aborted());
    return dispatch(given, collector);
  };
  const run = async (): Promise<void> => {
    if (typeof handler !== 'function') invalid('"handler" must be a function');
    const response = await request(abortable, { ...options, body: upload });
    response.body.on('error', (error) => duplex.destroy(error));
    const made: Readable | undefined = handler(response);
    if (!made?.on) throw undiciError('UND_ERR_INVALID_RETURN_VALUE', '"handler" must return a Readable');
    output = made.on('data', (chunk) => duplex.push(chunk) || made.pause());
    await process.getBuiltinModule('node:stream/promises').finished(output, { writable: false });
    duplex.push(null);
  };
  run().catch((error) => duplex.destroy(error));
  return duplex;
}

/** The handler behind each of these methods. */
class Collector implements Handler {
  private controller: Controller | undefined = undefined;
  private context: unknown = undefined;
  private body: Readable | undefined = undefined;
  private abortedWith: unknown = undefined;
  private readonly trailers: ParsedFields = {};
  private readonly signal: Signal | undefined;

  constructor(
    private readonly options: DispatchOptions,
    private readonly resolve: (answer: Answer) => void,
    private readonly reject: (error: unknown) => void,
  ) {
    const signal = (this.signal = (options.signal ?? undefined) as Signal | undefined);
    if (signal && !signal.addEventListener && !signal.on) invalid('"signal" must be an AbortSignal or an EventEmitter');
    if (signal?.aborted) throw signal.reason ?? aborted();
    if (signal?.addEventListener) listenForAbort(signal as AbortSignal, this.onAbort);
    else signal?.on!('abort', this.onAbort);
  }

  abort(reason: unknown): void {
    this.abortedWith = reason;
    this.body?.destroy(reason as Error);
    this.controller?.abort(reason);
  }

  onRequestStart(controller: Controller, context?: unknown): void {
    this.controller = controller;
    this.context = context;
    if (this.abortedWith !== undefined) controller.abort(this.abortedWith);
  }

  onRequestUpgrade(_controller: Controller, statusCode: number, headers: ParsedFields, socket: Duplex): void {
    this.unlisten();
    this.resolve(Object.assign(this.answer(statusCode, headers), { socket }));
  }

  onResponseStart(controller: Controller, statusCode: number, headers: ParsedFields, statusText: string): void {
    const { onInfo, upgrade, highWaterMark } = this.options;
    const answer = this.answer(statusCode, headers);
    if (statusCode < 200)
      return (onInfo as ((info: object) => void) | undefined)?.({ statusCode, headers: answer.headers });
    if (upgrade) return;
    const body = responseBody(controller, String(headers['content-type'] ?? ''), highWaterMark as number | undefined);
    this.body = body.once('close', () => this.unlisten());
    this.resolve(Object.assign(answer, { statusText, body, trailers: this.trailers }));
  }

  onResponseData(controller: Controller, chunk: Buffer): void {
    if (!this.body!.push(chunk)) controller.pause();
  }

  onResponseEnd(_controller: Controller, trailers: ParsedFields): void {
    Object.assign(this.trailers, trailers);
    this.body!.push(null);
  }

  onResponseError(_controller: Controller, error: unknown): void {
    this.unlisten();
    this.reject(error);
    this.body?.destroy(error as Error);
    (this.options.body as Partial<Readable> | null | undefined)?.destroy?.();
  }

  private readonly onAbort = (): void => this.abort(this.signal!.reason ?? aborted());

  private answer(statusCode: number, parsed: ParsedFields): Answer {
    const { responseHeaders, opaque = null } = this.options;
    const raw = responseHeaders === 'raw' && (this.controller?.rawHeaders ?? rawFields(Object.entries(parsed)));
    return {
      statusCode,
      headers: raw ? raw.map((each) => each.toString('latin1')) : parsed,
      opaque,
      context: this.context,
    };
  }

  private unlisten(): void {
    if (this.signal?.removeEventListener) this.signal.removeEventListener('abort', this.onAbort);
    else this.signal?.off?.('abort', this.onAbort);
  }
}

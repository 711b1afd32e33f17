// One transfer, seen as a promise of a Response.
import type { Multi, ResponseHead, TransferOptions } from '../../index.js';
import { BodyStream, type Caller } from './body-stream.js';
import { optionsOf, type Hop } from './hop.js';
import { networkError } from './network-error.js';
import { fetchedResponse } from './response.js';

export type Connector = Pick<Multi, 'transfer'>;

const BODILESS = [204, 205, 304];
const STATUS_LINE = /^HTTP\/\S+ \d+ ?([\t -~\x80-\xff]*)/;

export function exchange(connector: Connector, hop: Hop, caller: Caller): Promise<Response> {
  caller.signal?.throwIfAborted();
  return new Promise((resolve, reject) => new Exchange(hop, caller, { resolve, reject }).start(connector));
}

class Exchange {
  private readonly body: BodyStream;
  private statusText = '';

  /** `waiting` is dropped once it is settled, since it would keep alive a Response that the user has let go. */
  constructor(
    private readonly hop: Hop,
    private readonly caller: Caller,
    private waiting: { resolve(response: Response): void; reject(reason: unknown): void } | undefined,
  ) {
    this.body = new BodyStream(caller);
  }

  start(connector: Connector): void {
    const { body } = this;
    const options: TransferOptions = optionsOf(this.hop);
    options.signal = body.signal;
    options.content = { accept: (head) => (this.respond(head), body) };
    options.onHeader = (line) => {
      if (line.startsWith('HTTP/')) this.statusText = STATUS_LINE.exec(line)?.[1] ?? '';
    };
    connector.transfer(this.hop.url, options).catch((error: Error) => {
      const { signal } = this.caller;
      this.waiting?.reject(signal?.aborted ? signal.reason : networkError(error));
      body.fail(new TypeError('terminated', { cause: error }));
    });
  }

  private respond({ status, headers }: ResponseHead): void {
    const { url, method, redirects, type } = this.hop;
    const stream = method === 'HEAD' || BODILESS.includes(status) ? null : this.body.open();
    const response = fetchedResponse(stream, {
      url,
      type,
      status,
      statusText: this.statusText,
      redirected: redirects > 0,
    });
    for (const [name, value] of headers) response.headers.append(name, value);
    this.waiting!.resolve(response);
    this.waiting = undefined;
  }
}

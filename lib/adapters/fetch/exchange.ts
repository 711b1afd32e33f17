// One transfer, seen as a promise of a Response.
import type { Multi, ResponseHead, TransferOptions } from '../../index.js';
import { BodyStream, type FetchCall } from './body-stream.js';
import { optionsOf, type Hop } from './hop.js';
import { networkError } from './network-error.js';
import { fetchedResponse } from './response.js';

const BODILESS = [204, 205, 304];
const STATUS_LINE = /^HTTP\/\S+ \d+ ?([\t -~\x80-\xff]*)/;

export function exchange(multi: Pick<Multi, 'transfer'>, hop: Hop, call: FetchCall): Promise<Response> {
  call.signal?.throwIfAborted();
  return new Promise((resolve, reject) => new FetchExchange(hop, call, { resolve, reject }).start(multi));
}

class FetchExchange {
  private readonly body: BodyStream;
  private statusText = '';

  /** `waiting` is dropped once it is settled, since it would keep alive a Response that the user has let go. */
  constructor(
    private readonly hop: Hop,
    private readonly call: FetchCall,
    private waiting: { resolve(response: Response): void; reject(reason: unknown): void } | undefined,
  ) {
    this.body = new BodyStream(call);
  }

  start(multi: Pick<Multi, 'transfer'>): void {
    const { body } = this;
    const options: TransferOptions = optionsOf(this.hop);
    options.signal = body.signal;
    options.content = { accept: (head) => (this.respond(head), body) };
    options.onHeader = (line) => {
      if (line.startsWith('HTTP/')) this.statusText = STATUS_LINE.exec(line)?.[1] ?? '';
    };
    multi.transfer(this.hop.url, options).catch((error: Error) => {
      const { signal } = this.call;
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

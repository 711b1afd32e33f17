// One transfer, seen as a promise of a Response.
import type { Multi } from '../../index.js';
import { BodyStream, type FetchCall } from './body-stream.js';
import { networkError, optionsOf, type Hop } from './hop.js';
import { responseOf } from './response.js';

const REDIRECTS = [301, 302, 303, 307, 308];

export interface Answer {
  readonly response: Response;
  /** For a status that redirects, each of its Location headers, which a Response would join into one. */
  readonly locations: readonly string[] | undefined;
}

export function exchange(multi: Pick<Multi, 'transfer'>, hop: Hop, call: FetchCall): Promise<Answer> {
  call.signal?.throwIfAborted();
  const body = new BodyStream(call);
  // It is dropped once it is settled, since it would keep alive a Response that the user has let go.
  let waiting: { resolve(answer: Answer): void; reject(reason: unknown): void } | undefined;
  const answered = new Promise<Answer>((resolve, reject) => (waiting = { resolve, reject }));

  const options = optionsOf(hop);
  if (call.signal) options.signal = call.signal;
  options.content = {
    watch: (fail) => body.watch(fail),
    accept(head, { reasonPhrase = '' }) {
      const locations = REDIRECTS.includes(head.status) ? head.headers.getAll('location') : undefined;
      waiting!.resolve({ response: responseOf(hop, head, reasonPhrase, body), locations });
      waiting = undefined;
      return body;
    },
  };
  // The tick comes after the microtasks, in which most callers read what is left.
  const ended = call.signal && (() => process.nextTick(() => body.listenIfUnread()));
  multi.transfer(hop.url, options).then(ended, (error: Error) => {
    waiting?.reject(call.signal?.aborted ? call.signal.reason : networkError(error));
    body.fail(new TypeError('terminated', { cause: error }));
  });
  return answered;
}

// One transfer, seen as a promise of a Response or of a redirect.
import type { Multi } from '../../index.js';
import { RedirectBody } from '../hops.js';
import { BodyStream, type FetchCall } from './body-stream.js';
import { networkError, optionsOf, redirectIn, type Hop, type Redirect } from './hop.js';
import { responseOf } from './response.js';

type Answer = Response | Redirect;

/** A Response is given with its head. A redirect is given when its transfer has ended, however that went. */
export function exchange(multi: Pick<Multi, 'transfer'>, hop: Hop, call: FetchCall): Promise<Answer> {
  call.signal?.throwIfAborted();
  const body = new BodyStream(call);
  // It is dropped once it is settled, since it would keep alive a Response that the user has let go.
  let waiting: { resolve(answer: Answer): void; reject(reason: unknown): void } | undefined;
  const answered = new Promise<Answer>((resolve, reject) => (waiting = { resolve, reject }));
  let redirect: Redirect | undefined;

  const options = optionsOf(hop);
  if (call.signal) options.signal = call.signal;
  options.content = {
    watch: (fail) => body.watch(fail),
    accept(head, { reasonPhrase = '' }) {
      redirect = redirectIn(head, call.redirect);
      if (redirect) return new RedirectBody(() => body.cancel());
      waiting!.resolve(responseOf(hop, head, reasonPhrase, body));
      waiting = undefined;
      return body;
    },
  };
  multi.transfer(hop.url, options).then(
    () => {
      if (redirect) waiting!.resolve(redirect);
      // The tick comes after the microtasks, in which most callers read what is left.
      else if (call.signal) process.nextTick(() => body.listenIfUnread());
    },
    (error: Error) => {
      if (call.signal?.aborted) waiting?.reject(call.signal.reason);
      else if (redirect) waiting!.resolve(redirect);
      else waiting?.reject(networkError(error));
      body.fail(new TypeError('terminated', { cause: error }));
    },
  );
  return answered;
}

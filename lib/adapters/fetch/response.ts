// Node's own Response, made of what a server has answered.
import type { ResponseHead } from '../../index.js';
import type { BodyStream } from './body-stream.js';
import type { Hop } from './hop.js';

const BODILESS = [204, 205, 304];

export function responseOf(hop: Hop, head: ResponseHead, statusText: string, body: BodyStream): Response {
  const { status } = head;
  const stream = hop.method === 'HEAD' || BODILESS.includes(status) ? null : body.open();
  // Servers send statuses, such as 999, that the constructor refuses.
  const response = new Response(stream, { status: status >= 200 && status <= 599 ? status : 500, statusText });
  const { headers } = response;
  for (const [name, value] of head.headers) {
    try {
      headers.append(name.trimEnd(), value);
    } catch {
      // Headers cannot hold a name that is no token. The response is of use without it.
    }
  }
  return withFields(response, { url: hop.url, type: hop.type, redirected: hop.redirects > 0, status });
}

/**
 * Gives a Response the fields that its constructor cannot be told. Like those of its prototype, they can be redefined.
 * Each is slow to define, so one that is right already is left alone.
 */
function withFields(response: Response, fields: Pick<Response, 'url' | 'type' | 'redirected' | 'status'>): Response {
  const { url, type, redirected, status } = fields;
  Object.defineProperty(response, 'url', { value: url, configurable: true });
  Object.defineProperty(response, 'type', { value: type, configurable: true });
  if (redirected) Object.defineProperty(response, 'redirected', { value: redirected, configurable: true });
  if (status !== response.status) Object.defineProperty(response, 'status', { value: status, configurable: true });
  return Object.defineProperty(response, 'clone', { value: clone, configurable: true, writable: true });
}

function clone(this: Response): Response {
  return withFields(Response.prototype.clone.call(this), this);
}

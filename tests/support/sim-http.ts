import { STATUS_CODES } from 'node:http';

/** The next request on a simulated connection, without its body: `{ method, path, head, headers }`. */
export function* readHead(peer) {
  const text = yield* peer.line('\r\n\r\n');
  const [first, ...lines] = text.split('\r\n');
  const [method, path] = first.split(' ');
  const headers = {};
  for (const line of lines) {
    const colon = line.indexOf(':');
    headers[line.slice(0, colon).toLowerCase()] = line.slice(colon + 1).trim();
  }
  return { method, path, head: `${text}\r\n\r\n`, headers };
}

export function* readBody(peer, { headers }) {
  if (headers['transfer-encoding'] !== 'chunked') return yield* peer.take(Number(headers['content-length'] ?? 0));
  const pieces = [];
  for (let size; (size = parseInt(yield* peer.line(), 16)) > 0; yield* peer.line()) pieces.push(yield* peer.take(size));
  while ((yield* peer.line()) !== '');
  return Buffer.concat(pieces);
}

/** The bytes of a response with a Content-Length. `headers` is an object, whose values may be lists. */
export function httpResponse({ status = 200, headers = {}, body = '' } = {}) {
  const fields = Object.entries({ 'Content-Length': Buffer.byteLength(body), ...headers });
  const lines = fields.flatMap(([name, values]) => [values].flat().map((value) => `${name}: ${value}\r\n`));
  const head = `HTTP/1.1 ${status} ${STATUS_CODES[status]}\r\n${lines.join('')}\r\n`;
  return Buffer.concat([Buffer.from(head, 'latin1'), Buffer.from(body)]);
}

/**
 * A keep-alive HTTP/1.1 script. `answer` is one of these, or a function or generator of `(request, peer)` that gives
 * one: `{ status, headers, body }`; a string or buffer to send as it is; or nothing, if it has used `peer` itself.
 * Each request, with its `body`, is added to `requests`.
 */
export function httpScript(answer, requests = []) {
  return function* (peer) {
    for (;;) {
      const request = yield* readHead(peer);
      if (request.headers.expect === '100-continue') peer.send('HTTP/1.1 100 Continue\r\n\r\n');
      request.body = yield* readBody(peer, request);
      requests.push(request);
      let response = typeof answer === 'function' ? answer(request, peer) : answer;
      if (response?.next) response = yield* response;
      if (response === undefined) continue;
      peer.send(typeof response === 'string' || Buffer.isBuffer(response) ? response : httpResponse(response));
    }
  };
}

/** Serves `httpScript(answer)` at an origin such as `https://example.com`. Gives the server, with its `requests`. */
export function serveHttp(sim, origin, answer = { body: 'hello' }, options = {}) {
  const { protocol, hostname, port } = new URL(origin);
  const tls = protocol === 'https:' && { alpn: ['http/1.1'] };
  const requests = [];
  const server = sim.serve(`${hostname}:${port || (tls ? 443 : 80)}`, httpScript(answer, requests), {
    tls,
    ...options,
  });
  return { ...server, requests };
}

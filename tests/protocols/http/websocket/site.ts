import { createHash } from 'node:crypto';
import { simClient } from '../../../support/sim-client.js';
import { readHead } from '../../../support/sim-http.js';

export const [CONTINUATION, TEXT, BINARY, CLOSE, PING, PONG, FINAL] = [0, 1, 2, 8, 9, 10, 0x80];

/** A server's frame. `payload` is bytes or latin1 text. */
export function frame(first, payload = '') {
  const bytes = Buffer.from(payload, 'latin1');
  const { length } = bytes;
  const size = length < 126 ? [length] : [126, length >> 8, length];
  const long = [127, 0, 0, 0, 0, length >> 24, length >> 16, length >> 8, length];
  return Buffer.concat([Buffer.of(first, ...(length > 0xffff ? long : size)), bytes]);
}

export const closeFrame = (code = 1000, reason = '') =>
  frame(FINAL | CLOSE, String.fromCharCode(code >> 8, code & 0xff) + reason);

/** The client's next frame, as `{ opcode, final, mask, payload }`, with the `code` of a close frame. */
export function* readFrame(peer) {
  const [first, second] = yield* peer.take(2);
  if (second < 0x80) throw new Error('the client did not mask a frame');
  let length = second & 0x7f;
  if (length === 126) length = (yield* peer.take(2)).readUInt16BE();
  else if (length === 127) length = Number((yield* peer.take(8)).readBigUInt64BE());
  const mask = yield* peer.take(4);
  const payload = (yield* peer.take(length)).map((byte, index) => byte ^ mask[index % 4]);
  const code = first === (FINAL | CLOSE) && length > 0 ? payload.readUInt16BE() : undefined;
  return { opcode: first & 0xf, final: first >= FINAL, mask, payload, code };
}

/** The 101 for a request. `changes` replace its headers, and `null` removes one. */
export function acceptance(request, changes = {}) {
  const key = `${request.headers['sec-websocket-key']}258EAFA5-E914-47DA-95CA-C5AB0DC85B11`;
  const accept = createHash('sha1').update(key).digest('base64');
  const headers = { Upgrade: 'websocket', Connection: 'Upgrade', 'Sec-WebSocket-Accept': accept, ...changes };
  const lines = Object.entries(headers).map(([name, value]) => (value === null ? '' : `${name}: ${value}\r\n`));
  return `HTTP/1.1 101 Switching Protocols\r\n${lines.join('')}\r\n`;
}

/**
 * A simulated server at `ws://site.test` that accepts the upgrade, with `greeting` in the same write, runs `script`,
 * and then adds the client's frames to `frames`. `open(webSocket, options)` makes a transfer and lets the network settle.
 */
export function webSocketSite(script, { headers, greeting = [], ...simulation } = {}) {
  const { sim, multi, get } = simClient(simulation);
  const [requests, frames] = [[], []];
  const server = sim.serve('site.test:80', function* (peer) {
    requests.push(yield* readHead(peer));
    peer.send(Buffer.concat([Buffer.from(acceptance(requests.at(-1), headers)), ...greeting]));
    if (script) yield* script(peer);
    for (;;) frames.push(yield* readFrame(peer));
  });
  const open = (webSocket, options) => get('ws://site.test/chat', { webSocket, ...options }).finally(() => sim.idle());
  return { sim, multi, server, requests, frames, open };
}

/** A site that sends these pieces, each in a read of its own, and then ends its direction. */
export const siteSaying = (pieces, options) =>
  webSocketSite(function* (peer) {
    for (const piece of pieces) {
      peer.send(piece);
      yield* peer.sleep(1);
    }
    peer.end();
  }, options);

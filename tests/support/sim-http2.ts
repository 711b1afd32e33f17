import { ErrorCode } from '../../lib/protocols/http/http2/errors.js';
import { Flag, FrameType, PREFACE, Setting } from '../../lib/protocols/http/http2/frames.js';
import { HpackDecoder } from '../../lib/protocols/http/http2/hpack/decoder.js';
import { HpackEncoder } from '../../lib/protocols/http/http2/hpack/encoder.js';
import { Output } from '../../lib/protocols/http/http2/output.js';

const FIRST_WINDOW = 65_535;
const PAYLOAD_BYTES = 16_384;

/** The bytes of a frame. `type` is its name or number, and `payload` bytes, latin1 text or a list of 32-bit numbers. */
export function frame(type, flags, streamId, payload = '') {
  const bytes = Array.isArray(payload) ? Buffer.alloc(4 * payload.length) : Buffer.from(payload, 'latin1');
  if (Array.isArray(payload)) payload.forEach((number, index) => bytes.writeUInt32BE(number, 4 * index));
  const header = Buffer.of(0, 0, 0, FrameType[type] ?? type, flags, 0, 0, 0, 0);
  header.writeUIntBE(bytes.length, 0, 3);
  header.writeUInt32BE(streamId, 5);
  return Buffer.concat([header, bytes]);
}

/** A SETTINGS frame, from an object such as `{ MAX_CONCURRENT_STREAMS: 10 }`. */
export function settingsFrame(settings = {}) {
  const entries = Object.entries(settings);
  const payload = Buffer.alloc(6 * entries.length);
  entries.forEach(([name, value], index) => {
    payload.writeUInt32BE(value, payload.writeUInt16BE(Setting[name] ?? Number(name), 6 * index));
  });
  return frame('SETTINGS', 0, 0, payload);
}

/** The server's end of a simulated HTTP/2 connection. It throws when the client overruns a window. */
export class Http2Peer {
  /** What the client has sent, as `{ type, flags, streamId, length }`, with the `reason` of RST_STREAM and GOAWAY. */
  frames = [];
  /** The requests that are open at either end, by stream id. */
  streams = new Map();
  clientSettings = { INITIAL_WINDOW_SIZE: FIRST_WINDOW };
  /** With `false`, DATA earns the client no new credit. */
  credits = true;
  #output = new Output();
  #encoder = new HpackEncoder(this.#output);
  #decoder = new HpackDecoder();
  #fragments = [];
  #unseen = [];
  #sendWindow = FIRST_WINDOW;
  #receiveWindow = FIRST_WINDOW;
  #streamWindow = FIRST_WINDOW;
  #unacknowledged = [];

  constructor(peer) {
    this.peer = peer;
  }

  *greet(settings = {}) {
    this.settings(settings);
    const preface = (yield* this.peer.take(PREFACE.length)).toString('latin1');
    if (preface !== PREFACE) throw new Error(`the client began with ${JSON.stringify(preface)}`);
  }

  /** Reads and handles one frame. When the connection ends, the script is stopped. */
  *next() {
    const header = yield* this.peer.take(9);
    const [length, flags, streamId] = [header.readUIntBE(0, 3), header[4], header.readUInt32BE(5)];
    if (length > PAYLOAD_BYTES) throw new Error(`the client sent a frame of ${length} bytes`);
    const payload = yield* this.peer.take(length);
    const seen = { type: Object.keys(FrameType)[header[3]], flags, streamId, length };
    if (seen.type === 'RST_STREAM' || seen.type === 'GOAWAY') seen.reason = Object.keys(ErrorCode)[payload.at(-1)];
    this.frames.push(seen);
    this.#handle(seen, payload);
    return { ...seen, payload };
  }

  /** Reads up to the next frame of a type, and gives it. */
  *until(type) {
    for (;;) {
      const seen = yield* this.next();
      if (seen.type === type) return seen;
    }
  }

  /** Reads until the client closes. */
  *linger() {
    yield* this.until('nothing');
  }

  /** The next request, as soon as its head is here: `{ id, method, path, headers, fields }`. */
  *head() {
    while (this.#unseen.length === 0) yield* this.next();
    return this.#unseen.shift();
  }

  /** The next request that is complete, with its `body` and any `trailers`. */
  *request() {
    for (; ; yield* this.next()) {
      const index = this.#unseen.findIndex((request) => request.body);
      if (index >= 0) return this.#unseen.splice(index, 1)[0];
    }
  }

  send(...parts) {
    this.peer.send(frame(...parts));
  }

  settings(settings) {
    this.#unacknowledged.push(settings);
    this.#widen(Math.max(this.#streamWindow, settings.INITIAL_WINDOW_SIZE ?? 0));
    this.peer.send(settingsFrame(settings));
  }

  /** Encodes an object, whose values may be lists. Each block must be sent, in order. */
  block(fields) {
    for (const [name, values] of Object.entries(fields)) {
      for (const value of [values].flat()) this.#encoder.field(name.toLowerCase(), String(value));
    }
    return this.#output.take();
  }

  headers(id, fields, ends = false) {
    const block = this.block(fields);
    for (let at = 0; at === 0 || at < block.length; at += PAYLOAD_BYTES) {
      const flags =
        (at === 0 && ends ? Flag.END_STREAM : 0) | (at + PAYLOAD_BYTES < block.length ? 0 : Flag.END_HEADERS);
      this.send(at === 0 ? 'HEADERS' : 'CONTINUATION', flags, id, block.subarray(at, at + PAYLOAD_BYTES));
    }
  }

  /** Sends a response as the client's windows allow, which hold back `request.unsent`. An `endless` one stays open. */
  respond(request, { status = 200, headers = {}, body = '', trailers, endless } = {}) {
    if (!this.streams.has(request.id)) return;
    const bytes = Buffer.isBuffer(body) ? body : Buffer.from(body);
    this.headers(request.id, { ':status': status, 'content-length': bytes.length, ...headers });
    request.unsent = request.method === 'HEAD' ? Buffer.alloc(0) : bytes;
    Object.assign(request, { responseTrailers: trailers, endless });
    this.#pump(request);
  }

  reset(id, reason) {
    this.streams.delete(id);
    this.send('RST_STREAM', 0, id, [ErrorCode[reason]]);
  }

  goAway(lastStreamId, reason = 'NO_ERROR') {
    this.send('GOAWAY', 0, 0, [lastStreamId, ErrorCode[reason]]);
  }

  /** Lets the client send more, on a stream or, with 0, on the connection. */
  credit(id, increment) {
    if (id === 0) this.#receiveWindow += increment;
    else if (this.streams.has(id)) this.streams.get(id).receiveWindow += increment;
    this.send('WINDOW_UPDATE', 0, id, [increment]);
  }

  #handle({ type, flags, streamId }, payload) {
    const request = this.streams.get(streamId);
    if (type === 'DATA') this.#onData(request, flags, payload);
    else if (type === 'HEADERS' || type === 'CONTINUATION') this.#onFragment(streamId, flags, payload);
    else if (type === 'SETTINGS') this.#onSettings(flags, payload);
    else if (type === 'PING' && !(flags & Flag.ACK)) this.send('PING', Flag.ACK, 0, payload);
    else if (type === 'RST_STREAM') {
      this.streams.delete(streamId);
      this.#unseen = this.#unseen.filter((other) => other !== request);
    } else if (type === 'WINDOW_UPDATE') {
      if (streamId === 0) this.#sendWindow += payload.readUInt32BE();
      else if (request) request.credit += payload.readUInt32BE();
      this.streams.forEach((each) => this.#pump(each));
    }
  }

  #onSettings(flags, payload) {
    if (flags & Flag.ACK) return this.#widen(this.#unacknowledged.shift()?.INITIAL_WINDOW_SIZE ?? this.#streamWindow);
    for (let at = 0; at < payload.length; at += 6) {
      this.clientSettings[Object.keys(Setting)[payload.readUInt16BE(at) - 1]] = payload.readUInt32BE(at + 2);
    }
    this.send('SETTINGS', Flag.ACK, 0);
  }

  #widen(window) {
    for (const request of this.streams.values()) request.receiveWindow += window - this.#streamWindow;
    this.#streamWindow = window;
  }

  #onFragment(id, flags, payload) {
    this.#fragments.push({ flags, payload });
    if (!(flags & Flag.END_HEADERS)) return;
    const fragments = this.#fragments.splice(0);
    const block = Buffer.concat(fragments.map((fragment) => fragment.payload));
    const fields = this.#decoder.decode(block).map(({ name, value }) => [name, value]);
    const headers = Object.fromEntries(fields);
    let request = this.streams.get(id);
    if (headers[':method']) {
      request = { id, method: headers[':method'], path: headers[':path'], headers, fields };
      Object.assign(request, { pieces: [], credit: 0, receiveWindow: this.#streamWindow });
      this.streams.set(id, request);
      this.#unseen.push(request);
    } else if (request) request.trailers = headers;
    if (request && fragments[0].flags & Flag.END_STREAM) request.body = Buffer.concat(request.pieces);
  }

  #onData(request, flags, payload) {
    const { length } = payload;
    if (length > 0 && ((this.#receiveWindow -= length) < 0 || (request && (request.receiveWindow -= length) < 0))) {
      throw new Error('the client sent more DATA than a window allows');
    }
    if (this.credits && length > 0) for (const id of request ? [0, request.id] : [0]) this.credit(id, length);
    request?.pieces.push(payload);
    if (request && flags & Flag.END_STREAM) request.body = Buffer.concat(request.pieces);
  }

  #pump(request) {
    const { id, responseTrailers: trailers } = request;
    const frames = [];
    while (request.unsent) {
      const room = Math.min(PAYLOAD_BYTES, this.#sendWindow, this.clientSettings.INITIAL_WINDOW_SIZE + request.credit);
      const piece = request.unsent.subarray(0, Math.max(room, 0));
      const last = piece.length === request.unsent.length;
      if (piece.length === 0 && !last) break;
      frames.push(frame('DATA', last && !trailers && !request.endless ? Flag.END_STREAM : 0, id, piece));
      this.#sendWindow -= piece.length;
      request.credit -= piece.length;
      request.unsent = last ? undefined : request.unsent.subarray(piece.length);
      if (last && !request.endless) this.streams.delete(id);
    }
    this.peer.send(Buffer.concat(frames));
    if (trailers && !this.streams.has(id)) this.headers(id, trailers, true);
  }
}

/**
 * Runs `script(h2, index)` on each connection to an origin, once the prefaces are exchanged, and then reads on until
 * the client closes. `http://` needs prior knowledge. Gives the server, with an `Http2Peer` for each of its `sessions`.
 */
export function scriptHttp2(sim, origin, script, { settings, ...options } = {}) {
  const { protocol, hostname, port } = new URL(origin);
  const tls = protocol === 'https:' && { alpn: ['h2'] };
  const sessions = [];
  function* run(peer) {
    const h2 = new Http2Peer(peer);
    const index = sessions.push(h2) - 1;
    yield* h2.greet(settings);
    yield* script(h2, index);
    yield* h2.linger();
  }
  return { ...sim.serve(`${hostname}:${port || (tls ? 443 : 80)}`, run, { tls, ...options }), sessions };
}

/**
 * Serves HTTP/2 at an origin. `answer` is `{ status, headers, body, trailers, delayMs }`, or a function of
 * `(request, h2)` that gives one, or nothing if it has used `h2` itself. Gives the server, with its `requests`.
 */
export function serveHttp2(sim, origin, answer = { body: 'hello' }, options = {}) {
  const requests = [];
  function* script(h2) {
    for (;;) {
      const request = yield* h2.request();
      requests.push(request);
      const response = typeof answer === 'function' ? answer(request, h2) : answer;
      if (response?.delayMs) sim.setTimer(response.delayMs, () => h2.respond(request, response));
      else if (response) h2.respond(request, response);
    }
  }
  return { ...scriptHttp2(sim, origin, script, options), requests };
}

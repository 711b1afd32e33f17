import { gzipSync } from 'node:zlib';
import { serveFtp } from '../../support/sim-ftp.js';
import { httpResponse, serveHttp } from '../../support/sim-http.js';
import { serveHttp2 } from '../../support/sim-http2.js';
import { bodyName, bodyOf } from './bodies.js';

export const FORM = 'query=0123456789';
/** What goes wrong with one request. The first two come in the middle of the body. */
const FAULTS = ['cut', 'cut', 'stall', 'busy', 'drop'];
/** By what, besides its size, a client can tell one version from another. */
const VALIDATORS = [['etag', 'date'], ['etag'], ['weak', 'date'], ['date'], []];
const QUIRKS = ['honest', 'honest', 'ignoresIfRange', 'ignoresRange', 'capsRanges', 'zips'];

/** A file on a server, which fails to deliver it a few times and may change it in between. */
export class RemoteFile {
  /** Each has `bytes` and a `number`. The last is what the server has now. */
  versions = [];
  /** Whether the client has been told of a version, so that it can notice a change. */
  #known = false;

  constructor(scenario, id) {
    const { random } = scenario;
    Object.assign(this, { scenario, random, id, quirk: random.pick(QUIRKS), validators: random.pick(VALIDATORS) });
    this.faults = Array.from({ length: random.below(4) }, () => random.pick(FAULTS));
    // A compressed answer does not tell the file's size, so without a validator nothing could show a change.
    this.changesLeft = this.quirk === 'zips' && this.validators.length === 0 ? 0 : random.below(3);
    this.#addVersion();
  }

  get current() {
    return this.versions.at(-1);
  }

  /** The answer to an HTTP request, with the `fault` to inject and the body bytes `sent` before that. */
  answer({ method, headers, body }) {
    this.scenario.check(method === 'GET' || String(body) === FORM, `download ${this.id} posted a part of its form`);
    if (this.#known) this.perhapsChange(Number(/\d+/.exec(headers.range)?.[0]));
    const fault = this.faults.shift();
    if (fault === 'drop') return { fault };
    const answer = fault === 'busy' ? { status: 503, body: 'busy' } : this.#select(method, headers);
    this.scenario.note(`${this.id}: ${fault ?? 'whole'} ${answer.status} to`, [headers, answer.headers]);
    if (answer.status === 503) return answer;
    // A refusal to resume says nothing of the part's version.
    this.#known ||= !headers.range || answer.status !== 200;
    return fault && answer.body.length > 0 ? { ...answer, fault, sent: this.random.below(answer.body.length) } : answer;
  }

  /** A version of just the size of the client's part is the hardest to tell from it. */
  perhapsChange(partSize) {
    if (this.changesLeft === 0 || this.random.oneIn(2)) return;
    this.changesLeft--;
    this.#addVersion(this.random.pick([this.current.bytes.length, partSize, undefined]));
    this.scenario.note(`${this.id}: the file changes, to ${this.current.bytes.length} bytes`);
  }

  #addVersion(wantedSize) {
    const { random, versions } = this;
    let size = wantedSize || 1 + random.below(random.pick([40, 4000]));
    while (this.validators.length === 0 && versions.some(({ bytes }) => bytes.length === size)) size++;
    const number = versions.length;
    const text = Buffer.concat([Buffer.from(`${number}`), bodyOf(bodyName(0, 200, random))]);
    versions.push({ number, bytes: text.subarray(0, size), date: new Date(Date.UTC(2020, 0, 1 + number)) });
  }

  /** RFC 9110, sections 13.1.5 and 14, as far as the server's quirk lets it. */
  #select(method, asked) {
    const { quirk, current } = this;
    const zipped = quirk === 'zips' && /gzip/.test(asked['accept-encoding']);
    const body = zipped ? gzipSync(current.bytes, { memLevel: 1 }) : current.bytes;
    const headers = this.#describe(zipped);
    const [, first, last] = /^bytes=(\d+)-(\d*)$/.exec(asked.range) ?? [];
    const condition = quirk === 'ignoresIfRange' ? undefined : asked['if-range'];
    const holds = !condition || (!condition.startsWith('W/') && Object.values(headers).includes(condition));
    if (!first || !holds || quirk === 'ignoresRange' || method !== 'GET') return { status: 200, headers, body };
    const start = Number(first);
    if (start >= body.length) {
      return { status: 416, headers: { ...headers, 'content-range': `bytes */${body.length}` }, body: '' };
    }
    const cap = quirk === 'capsRanges' ? start + Math.ceil(body.length / 4) : Infinity;
    const end = Math.min(body.length, cap, last ? Number(last) + 1 : Infinity);
    headers['content-range'] = `bytes ${start}-${end - 1}/${body.length}`;
    return { status: 206, headers, body: body.subarray(start, end) };
  }

  #describe(zipped) {
    const { validators, current } = this;
    const headers = zipped ? { 'content-encoding': 'gzip' } : {};
    const tag = `"${current.number}${zipped ? '-gzip' : ''}"`;
    if (validators.includes('etag')) headers.etag = tag;
    if (validators.includes('weak')) headers.etag = `W/${tag}`;
    if (validators.includes('date')) headers['last-modified'] = current.date.toUTCString();
    return headers;
  }
}

/** Each serves `files[N]` as `/N` at `host`, and gives the scheme. */
export const FILE_SERVERS = {
  http(sim, host, files) {
    serveHttp(sim, `http://${host}`, function* (request, peer) {
      const { fault, sent, ...answer } = files[request.path.slice(1)].answer(request);
      if (!fault) return answer;
      if (fault !== 'drop') peer.send(httpResponse(answer).subarray(0, sent - answer.body.length));
      if (fault === 'stall') yield* peer.read();
      return peer.close();
    });
    return 'http';
  },

  h2(sim, host, files) {
    serveHttp2(sim, `https://${host}`, (request, h2) => {
      const { fault, sent, ...answer } = files[request.path.slice(1)].answer(request);
      if (!fault) return answer;
      if (fault !== 'drop') {
        const headers = { ...answer.headers, 'content-length': answer.body.length };
        h2.respond(request, { ...answer, headers, body: answer.body.subarray(0, sent), endless: true });
      }
      return fault === 'stall' ? undefined : h2.reset(request.id, 'INTERNAL_ERROR');
    });
    return 'https';
  },

  ftp(sim, host, files) {
    const replies = {
      MDTM(session, name) {
        const { validators, current } = files[name];
        const time = current.date.toISOString().replace(/\D/g, '').slice(0, 14);
        session.say(validators.length > 0 ? `213 ${time}` : '500 Unknown command');
      },
      *RETR(session, name) {
        const file = files[name];
        const rest = file.current.bytes.subarray(session.offset);
        const sent = file.faults.shift() ? file.random.below(rest.length) : rest.length;
        file.scenario.note(`${name}: ${sent} of ${rest.length} bytes from ${session.offset}`);
        file.perhapsChange(session.offset + sent);
        session.offset = 0;
        yield* session.sendData(rest.subarray(0, sent), '150 Opening', sent < rest.length ? '426 Cut' : '226 Sent');
      },
    };
    serveFtp(sim, `${host}:21`, { replies, read: (path) => files[path.slice(1)].current.bytes });
    return 'ftp';
  },
};

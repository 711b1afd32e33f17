import { Code, Easy } from 'hawser';
import { serveHttp } from '../../support/sim-http.js';
import { MANUAL_SERVERS } from './manual-servers.js';
import { Scenario } from './scenario.js';
import { CONNECT, QUEUE, SPEED, STALL, Timeline, TOTAL } from './timeline.js';

const WAYS = ['direct', 'queue'];
/** What can come of waiting for the handshake of another transfer, the leader. */
const WAYS_WITH_TLS = [...WAYS, 'leaderSucceeds', 'leaderFails', 'leaderAndCap'];

/**
 * One transfer with timeouts, on a network with no latency, where every wait is planned. Other transfers only stand in
 * its way. So the table of clocks says to the millisecond how it must end, and when each piece must reach it.
 */
export class Timeouts extends Scenario {
  timeline = new Timeline();
  /** The pieces of the body: when each is sent, and how long the sink takes over it. */
  #pieces = [];
  #responders = new Map();
  #options = {};
  #caps = {};
  #finishMs = 0;
  #end = undefined;

  async run() {
    const { random, timeline } = this;
    this.startSimulator({ latencyMs: 0 });
    this.protocol = random.pick(Object.keys(MANUAL_SERVERS));
    this.easy = new Easy();
    this.longest = random.pick([5, 30, 150]);
    const way = random.pick(this.protocol === 'https' || this.protocol === 'h2' ? WAYS_WITH_TLS : WAYS);
    const setupMs = timeline.spend('setup', this.#perhapsSpan());
    let site = this.#openSite('a.test', way === 'leaderFails');
    const url = site.url('subject');
    const leader = this.#planWay(way, site);
    if (this.protocol !== 'ftp' && WAYS.includes(way) && random.oneIn(3)) site = this.#planRedirect();
    else if (this.protocol !== 'ftp' && random.oneIn(4)) this.#planUpload();
    this.#planResponse(site);
    const expected = this.#chooseLimits();
    this.note(`${this.protocol}, ${way}`, { limits: this.#options, expected });
    for (const span of timeline.spans) this.note('plan', span);

    this.startMulti({ ...this.#caps, onDone: this.#onDone });
    if (leader) void this.attempt('leader', leader, {});
    this.#start(url, setupMs);
    await this.untilQuiet();
    this.#verify(expected);
    await this.finish();
  }

  /** All that is planned happens at a multiple of 10 ms, and no limit is one. */
  #span() {
    return 10 * (1 + this.random.below(this.random.oneIn(3) ? this.longest : 5));
  }

  #perhapsSpan() {
    return this.random.oneIn(3) ? this.#span() : 0;
  }

  #at(time, action) {
    this.sim.setTimer(time, () => this.#end ?? this.checker.call(action));
  }

  /** Calls `action` at `time` with the responder of request `name`. */
  #respondAt(time, name, action) {
    this.#at(time, () => {
      const responder = this.#responders.get(name);
      if (responder) action(responder);
      else this.check(false, `the request for ${name} has not been made`);
    });
  }

  #openSite(host, failsFirst) {
    const { scheme, steps, serve } = MANUAL_SERVERS[this.protocol];
    const times = Object.fromEntries([...steps, 'dataMs'].map((step) => [step, this.#span()]));
    this.sim.host(host, { lookupMs: times.lookupMs });
    serve(this.sim, host, { ...times, failsFirst }, (name, responder) => void this.#responders.set(name, responder));
    return { host, ...times, stepsMs: steps.map((step) => times[step]), url: (name) => `${scheme}://${host}/${name}` };
  }

  /** The URL of another host, whose transfer takes a connection's room until `time`. */
  #obstacle(time) {
    const { sim } = this;
    const origin = `http://obstacle${time}.test`;
    serveHttp(sim, origin, function* (_request, peer) {
      yield* peer.sleep(time - sim.now());
      return { body: '' };
    });
    return origin;
  }

  #obstruct(from, until) {
    const url = this.#obstacle(until);
    this.#at(from, () => void this.attempt('obstacle', url, { priority: 1 }));
  }

  #connect(stage, stepsMs) {
    for (const ms of stepsMs) {
      this.timeline.start(STALL);
      this.timeline.spend(stage, ms);
    }
  }

  #connectAfresh(stepsMs) {
    this.timeline.start(CONNECT);
    this.#connect('connecting', stepsMs);
  }

  /** Plans how the first request comes by its connection. Gives the URL of a transfer that must start before it. */
  #planWay(way, site) {
    const { timeline, sim } = this;
    const joinedAt = timeline.now;
    if (way === 'direct') return this.#connectAfresh(site.stepsMs);
    if (way === 'queue') {
      this.#caps.maxConnections = 1;
      const origin = this.#obstacle(timeline.spend('queue', this.#span()));
      timeline.start(TOTAL);
      this.#connectAfresh(site.stepsMs);
      return origin;
    }
    // The leader starts at 0, and is still looking the name up when the subject joins it.
    sim.host(site.host, { lookupMs: joinedAt + site.lookupMs });
    timeline.start(CONNECT);
    this.#connect('handshake', site.stepsMs);
    if (way === 'leaderFails') {
      // The name is known by then, and the end of that step starts the clock of the stall again.
      this.#connect('connecting', site.stepsMs.slice(1));
    } else if (this.protocol === 'https' && way === 'leaderAndCap') {
      this.#caps.maxConnections = 2;
      this.#obstruct(joinedAt + 5, Infinity);
      this.#respondAt(
        timeline.spend('queue', this.#span()),
        'leader',
        (responder) => (responder.head(200), responder.end()),
      );
      timeline.start(TOTAL);
    } else if (this.protocol === 'https') this.#connectAfresh(site.stepsMs.slice(1));
    return site.url('leader');
  }

  #planRedirect() {
    const { timeline } = this;
    const site = this.#openSite('b.test');
    timeline.start(STALL, SPEED);
    const answeredAt = timeline.spend('request', this.#span());
    this.#respondAt(
      answeredAt,
      'subject',
      (responder) => (responder.head(302, { location: site.url('subject') }), responder.end()),
    );
    this.#options.followRedirects = true;
    if (this.random.oneIn(2)) {
      this.#caps.maxConnections = 1;
      this.#obstruct(answeredAt - 5, timeline.spend('queueAgain', this.#span()));
    }
    this.#connectAfresh(site.stepsMs);
    return site;
  }

  /** A source that takes its time over one piece. */
  #planUpload() {
    const [ms, piece] = [this.#span(), Buffer.alloc(1 + this.random.below(300))];
    this.timeline.spend('heldBack', ms);
    this.uploaded = piece.length;
    this.#options.body = { stream: () => this.sim.sleep(ms).then(() => piece), size: piece.length };
  }

  #planResponse(site) {
    const { random, timeline } = this;
    timeline.start(STALL, SPEED);
    timeline.move(this.uploaded ?? 0);
    if (this.protocol === 'ftp') {
      timeline.start(CONNECT);
      timeline.spend('dataConnection', site.dataMs);
      timeline.start(STALL);
    }
    this.#respondAt(this.#awaitServer(), 'subject', (responder) => responder.head(200));
    timeline.start(STALL);
    const slowSink = random.oneIn(2);
    for (let left = random.below(10); left > 0; left--) {
      const bytes = Buffer.alloc(1 + random.below(random.pick([10, 300])));
      const piece = { at: this.#awaitServer(), size: bytes.length, holdMs: slowSink ? this.#span() : 0 };
      this.#respondAt(piece.at, 'subject', (responder) => responder.piece(bytes));
      this.#pieces.push(piece);
      timeline.move(piece.size);
      timeline.spend('heldBack', piece.holdMs);
    }
    this.#respondAt(this.#awaitServer(), 'subject', (responder) => responder.end());
    timeline.spend('finishing', (this.#finishMs = this.#perhapsSpan()));
  }

  /** A silence of the server's, perhaps with a pause in its middle. Gives the time at its end. */
  #awaitServer() {
    const { timeline } = this;
    if (this.random.oneIn(6)) {
      this.#at(timeline.spend('request', this.#span()), () => this.easy.pause());
      this.#at(timeline.spend('heldBack', this.#span()), () => this.easy.resume());
    }
    return timeline.spend('request', this.#span());
  }

  /** Gives when the transfer must end, and the timeouts of which one must end it. */
  #chooseLimits() {
    const { random, timeline } = this;
    const upTo = (ms) => 10 * random.below(ms / 10) + 3 + random.below(5);
    const speed = { bytesPerSecond: random.pick([20, 200, 2000]), durationMs: upTo(random.pick([300, 3000])) };
    const limits = { [TOTAL]: upTo(timeline.now * 1.5), [SPEED]: speed };
    for (const name of [QUEUE, CONNECT, STALL]) limits[name] = upTo(this.longest * 15);
    const deadlines = random
      .some(Object.keys(limits))
      .map((name) => ({ name, at: timeline.deadline(name, limits[name]) }))
      .filter(({ at }) => !Number.isNaN(at));
    for (const { name } of deadlines) this.#options[name] = limits[name];
    const at = Math.min(timeline.now, ...deadlines.map((deadline) => deadline.at));
    return { at, by: deadlines.filter((deadline) => deadline.at === at).map(({ name }) => name) };
  }

  #start(url, setupMs) {
    const { sim, random } = this;
    const wait = (ms) => (ms > 0 ? sim.sleep(ms) : undefined);
    let [count, received] = [0, 0];
    const write = (chunk) => {
      const piece = this.#pieces[count++];
      Object.assign(piece, { givenAt: sim.now(), total: (received += chunk.length) });
      return wait(piece.holdMs);
    };
    const content = { accept: () => ({ write, finish: () => wait(this.#finishMs) }) };
    if (setupMs > 0) content.prepare = () => wait(setupMs);
    if (random.oneIn(4)) {
      this.reported = new Set();
      this.#options.onProgress = ({ downloaded }) => void this.reported.add(downloaded);
    }
    this.checker.call(() => this.multi.add(this.easy.set({ url, content, ...this.#options })));
  }

  #onDone = ({ error }) => {
    this.countResult('subject', error);
    this.#end = { at: this.sim.now(), error };
    this.checker.close();
  };

  #verify({ at, by }) {
    const { at: endedAt, error } = this.#end ?? { at: Infinity };
    const timedOutBy = (name) => error?.code === Code.OperationTimedOut && error.message.includes(name);
    const right = endedAt === at && (by.length > 0 ? by.some(timedOutBy) : !error);
    const due = by.length > 0 ? `time out by ${by.join(' or ')}` : 'succeed';
    this.check(right, `was to ${due} at ${at} ms, but ended at ${endedAt} ms with ${error?.message ?? 'success'}`);
    for (const { at: sentAt, givenAt, total } of this.#pieces.filter((piece) => piece.at < Math.min(at, endedAt))) {
      this.check(givenAt === sentAt, `a piece that came at ${sentAt} ms reached its reader at ${givenAt} ms`);
      this.check(this.reported?.has(total) !== false, `onProgress never told of the piece at ${sentAt} ms`);
    }
  }
}

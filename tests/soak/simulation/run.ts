import { Code } from 'hawser';
import { SimPlatform } from 'hawser/sim';
import { DRIVERS, Referee } from '../../contract/referee.js';
import { bodyOf } from './bodies.js';
import { Dice } from './dice.js';
import { Errand } from './errand.js';
import { MISCHIEF } from './meddling.js';
import { ROUTES, serveDoh, serveProxies } from './routes.js';
import { KINDS } from './sites.js';
import { FAULTS, Weather } from './weather.js';

const LISTENERS = ['onHeader', 'onProgress', 'onDebug', 'allowAddress'];
const EXTRAS = ['priority', 'freshConnect', 'forbidReuse', 'maxReceiveRate', 'maxSendRate'];
const LIMITS = ['timeoutMs', 'connectTimeoutMs', 'queueTimeoutMs', 'stallTimeoutMs'];
const MOST_ERRANDS = 40;
/** Longer than any pause, and shorter than any default time-out, which would hide a lost wake-up. */
const LONGEST_WAIT_MS = 20_000;

/** Plays one seed. Gives `{ breaches, succeeded, failed }`. `log` hears each event. */
export async function simulate(seed, log = undefined) {
  const run = new Run(seed, log);
  await run.play();
  const { succeeded, failed } = run.multi.stats();
  return { breaches: run.referee.breaches, succeeded, failed };
}

class Run {
  errands = [];
  byHandle = new Map();
  spareHandles = [];
  closing = false;
  #meddling = 0;

  constructor(seed, log) {
    const dice = (this.dice = new Dice(seed ^ 0x5eed));
    const large = dice.oneIn(100);
    this.note = (event) => log?.(`${String(this.sim.now()).padStart(8)} ${event}`);
    this.sizes = large ? [3, 40_000] : dice.pick([[3], [3, 30], [3, 30, 600]]);
    this.faults = dice.oneIn(3) ? [] : dice.some(FAULTS);
    this.mischief = dice.oneIn(5) ? [] : dice.some(Object.keys(MISCHIEF));
    this.meddlesOnceIn = dice.pick([3, 15, 60]);
    this.listeners = dice.some(LISTENERS);
    this.extras = dice.some(dice.oneIn(2) ? EXTRAS : [...EXTRAS, ...LIMITS]);
    this.routes = dice.oneIn(2) ? [] : dice.some(ROUTES);
    this.socketLimit = dice.oneIn(10) ? 1 + dice.below(6) : undefined;
    const network = {
      socketLimit: this.socketLimit,
      latencyMs: dice.pick([0, 1, [0, 3], [1, 30]]),
      splitReads: dice.oneIn(2),
      shortWrites: dice.oneIn(2),
      bufferBytes: large || dice.oneIn(2) ? undefined : 2048,
    };
    this.sim = new SimPlatform({ seed, ...network });
    // The engine may have to learn the limit by running into it.
    if (dice.oneIn(2)) this.sim.socketLimit = undefined;
    serveDoh(this.sim, dice);
    this.weather = new Weather(this.sim, dice, this.faults, this.note);
    this.sites = Array.from({ length: 1 + dice.below(4) }, (_, number) => this.#openSite(number));
    this.#startMulti();
    if (log) this.note(JSON.stringify({ ...network, faults: this.faults, mischief: this.mischief }));
  }

  async play() {
    const { sim, dice, referee } = this;
    const spreadMs = dice.pick([1, 100, 2000]);
    const later = (action) => sim.setTimer(dice.below(spreadMs), () => referee.call(action));
    for (let left = 1 + dice.below(12); left > 0; left--) later(() => this.add());
    for (let left = dice.below(8); left > 0; left--) later(() => this.#meddle(undefined, 'a timer'));
    if (dice.oneIn(8)) later(() => this.#shutDown());
    await sim.idle();
    this.#readResults();

    const hung = this.errands.filter(({ state }) => state === 'running').map(({ id }) => id);
    referee.check(hung.length === 0, `transfers ${hung} never ended`);
    referee.check(!this.shutdownPending, 'shutdown() never resolved');
    const waited = referee.longestWaitMs;
    referee.check(this.weather.stalled || waited < LONGEST_WAIT_MS, `nothing happened for ${waited} ms`);
    this.close();
    await sim.idle();
    referee.checkNothingLeft();
    for (const errand of this.errands) errand.checkAfterwards();
    const strays = sim.files.paths().filter((path) => !/^\/(up|down)\/\d+$/.test(path));
    referee.check(strays.length === 0, `temporary files are left: ${strays}`);
  }

  add() {
    if (this.closing || this.errands.length >= MOST_ERRANDS) return;
    const errand = new Errand(this, this.errands.length);
    this.errands.push(errand);
    errand.start();
  }

  close() {
    this.closing = true;
    for (const errand of this.errands) {
      errand.excuses.add(Code.AbortedByCallback);
      if (errand.state === 'running' && errand.easy) errand.state = 'removed';
    }
    this.referee.close();
  }

  perhapsMeddle(errand, where) {
    if (this.dice.oneIn(this.meddlesOnceIn)) this.#meddle(errand, where);
  }

  #meddle(own, where) {
    const { dice } = this;
    const victim = own && dice.oneIn(2) ? own : dice.pick(this.errands);
    const mischief = dice.pick(this.mischief);
    if (!victim || !mischief || this.#meddling++ > 100) return;
    this.note(`${victim.id}: ${mischief}, from ${where}${own ? ` of ${own.id}` : ''}`);
    this.referee.call(() => MISCHIEF[mischief](this, victim));
  }

  #shutDown() {
    this.note('shutdown');
    this.closing = this.shutdownPending = true;
    void this.referee.shutdown().then(() => (this.shutdownPending = false));
  }

  #openSite(number) {
    const { dice } = this;
    const name = dice.pick(Object.keys(KINDS));
    const site = {
      kind: KINDS[name],
      host: `${name}${number}.test`,
      troubled: this.faults.length > 0 && !dice.oneIn(3),
    };
    const publish = this.weather.place(site.host, number, site.troubled);
    site.kind.serve(this.sim, site.host, (body, bytes, onlyOnce) => this.#stored(body, bytes, onlyOnce), dice);
    serveProxies(this.sim, site.host, this.weather);
    publish();
    return site;
  }

  #stored(name, bytes, onlyOnce) {
    const errand = this.errands[parseInt(name)];
    this.referee.check(bytes.equals(bodyOf(name)), `a server took a wrong or cut upload of ${errand.id} for whole`);
    this.referee.check(++errand.stored === 1 || !onlyOnce, `the upload of ${errand.id} was made twice`);
  }

  #startMulti() {
    const { dice } = this;
    const cap = (most) => (dice.oneIn(3) ? 1 + dice.below(most) : undefined);
    const options = {
      driver: dice.oneIn(2) ? 'socketAction' : dice.pick(DRIVERS),
      budgetMs: dice.pick([0, Infinity]),
      maxConnections: cap(4),
      maxHostConnections: cap(3),
      maxIdleConnections: cap(2),
      maxIdleMs: cap(500),
      maxStreams: cap(4),
    };
    this.hearsAtOnce = options.driver === 'itself' || dice.oneIn(2);
    const hearing = this.hearsAtOnce
      ? { onDone: (done) => this.#done(done) }
      : { afterTurn: () => this.#readResults() };
    this.referee = new Referee(this.sim, { ...options, ...hearing });
    this.multi = this.referee.multi;
    this.referee.deadlinesAreWhole = !this.extras.some((name) => name.endsWith('Rate'));
    this.referee.onBreach = (breach) => this.note(`BREACH: ${breach}`);
    this.referee.onLoopCall = (name) => this.perhapsMeddle(undefined, name);
    if (dice.oneIn(3)) this.referee.skewMs = () => (dice.oneIn(3) ? dice.below(40) - 10 : 0);
    this.note(JSON.stringify({ ...options, onDone: this.hearsAtOnce }));
  }

  #readResults() {
    for (let done; !this.referee.closed && (done = this.multi.infoRead());) this.#done(done);
  }

  #done({ easy, response, error }) {
    this.byHandle.get(easy).ended(response, error);
    this.perhapsMeddle(undefined, 'the end of a transfer');
  }
}

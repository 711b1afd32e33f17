import { Code } from 'hawser';
import { DRIVERS } from '../../contract/referee.js';
import { bodyOf } from './bodies.js';
import { Errand } from './errand.js';
import { LIMITS } from './limits.js';
import { MISCHIEF } from './meddling.js';
import { ROUTES, serveDoh, serveProxies } from './routes.js';
import { Scene } from './scene.js';
import { KINDS } from './sites.js';
import { FAULTS, Weather } from './weather.js';

const LISTENERS = ['onHeader', 'onProgress', 'onDebug', 'allowAddress'];
const EXTRAS = ['priority', 'freshConnect', 'forbidReuse', 'maxReceiveRate', 'maxSendRate'];
const MOST_ERRANDS = 40;
/** Longer than any pause, and shorter than any default time-out, which would hide a lost wake-up. */
const LONGEST_WAIT_MS = 20_000;

/** Many transfers of many protocols at once, on a bad network, in a program that meddles with them. */
export class Crowd extends Scene {
  errands = [];
  byHandle = new Map();
  spareHandles = [];
  closing = false;
  /** How long the thread has been blocked in all. */
  blockedMs = 0;
  #meddling = 0;

  constructor(seed, log) {
    super(seed, log);
    const { dice } = this;
    const large = dice.oneIn(100);
    this.sizes = large ? [3, 40_000] : dice.pick([[3], [3, 30], [3, 30, 600]]);
    this.faults = dice.oneIn(3) ? [] : dice.some(FAULTS);
    this.mischief = dice.oneIn(5) ? [] : dice.some(Object.keys(MISCHIEF));
    this.meddlesOnceIn = dice.pick([3, 15, 60]);
    this.listeners = dice.some(LISTENERS);
    this.extras = dice.some(EXTRAS);
    this.limits = dice.oneIn(2) ? [] : dice.some(LIMITS);
    this.streams = dice.oneIn(2);
    this.routes = dice.oneIn(2) ? [] : dice.some(ROUTES);
    this.socketLimit = dice.oneIn(10) ? 1 + dice.below(6) : undefined;
    this.startSimulator({
      socketLimit: this.socketLimit,
      latencyMs: dice.pick([0, 1, [0, 3], [1, 30]]),
      splitReads: dice.oneIn(2),
      shortWrites: dice.oneIn(2),
      bufferBytes: large || dice.oneIn(2) ? undefined : 2048,
      diskMs: dice.pick([0, [0, 20]]),
    });
    // The engine may have to learn the limit by running into it.
    if (dice.oneIn(2)) this.sim.socketLimit = undefined;
    this.#watchDisk();
    serveDoh(this.sim, dice);
    this.weather = new Weather(this.sim, dice, this.faults, this.note);
    this.sites = Array.from({ length: 1 + dice.below(4) }, (_, number) => this.#openSite(number));
    this.#startMulti();
    this.note('mix', { faults: this.faults, mischief: this.mischief });
  }

  async play() {
    const { sim, dice, referee } = this;
    const spreadMs = dice.pick([1, 100, 2000]);
    const later = (action) => sim.setTimer(dice.below(spreadMs), () => referee.call(action));
    for (let left = 1 + dice.below(12); left > 0; left--) later(() => this.add());
    for (let left = dice.below(8); left > 0; left--) later(() => this.#meddle(undefined, 'a timer'));
    if (dice.oneIn(8)) later(() => this.#shutDown());
    await this.untilQuiet();
    this.#readResults();

    for (const errand of this.errands) errand.checkHasEnded();
    referee.check(!this.shutdownPending, 'shutdown() never resolved');
    const waited = referee.longestWaitMs;
    referee.check(this.weather.stalled || waited < LONGEST_WAIT_MS, `nothing happened for ${waited} ms`);
    this.close();
    await this.finish();
    for (const errand of this.errands) errand.checkAfterwards();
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

  inflict(mischief, victim, where) {
    this.note(`${victim.id}: ${mischief}, from ${where}`);
    this.referee.call(() => MISCHIEF[mischief](this, victim));
  }

  #meddle(own, where) {
    const { dice } = this;
    const victim = own && dice.oneIn(2) ? own : dice.pick(this.errands);
    const mischief = dice.pick(this.mischief);
    if (!victim || !mischief || this.#meddling++ > 100) return;
    this.inflict(mischief, victim, own ? `${where} of ${own.id}` : where);
  }

  /** The last steps of saving a file are short, and chance alone would seldom strike during them. */
  #watchDisk() {
    const { sim, dice } = this;
    const [open, rename] = [sim.files.open.bind(sim.files), sim.files.rename.bind(sim.files)];
    const ownerOf = (path) => this.errands[/\d+/.exec(path)[0]];
    const meddleSoon = (path, where) => sim.setTimer(dice.below(10), () => this.#meddle(ownerOf(path), where));
    sim.files.open = async (path, ...rest) => {
      const file = await open(path, ...rest);
      return { ...file, sync: () => (meddleSoon(path, 'the sync'), file.sync()) };
    };
    sim.files.rename = (from, to) => {
      ownerOf(to).renaming = true;
      meddleSoon(to, 'the rename');
      return rename(from, to);
    };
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
    this.startMulti({ ...options, ...hearing });
    this.referee.deadlinesAreWhole = !this.extras.some((name) => name.endsWith('Rate'));
    this.referee.onLoopCall = (name) => this.perhapsMeddle(undefined, name);
    if (dice.oneIn(3)) this.referee.skewMs = () => (dice.oneIn(3) ? dice.below(40) - 10 : 0);
  }

  #readResults() {
    for (let done; !this.referee.closed && (done = this.multi.infoRead());) this.#done(done);
  }

  #done({ easy, response, error }) {
    this.byHandle.get(easy).ended(response, error);
    this.perhapsMeddle(undefined, 'the end of a transfer');
  }
}

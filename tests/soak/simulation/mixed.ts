import { Code } from 'hawser';
import { DRIVERS } from '../../contract/checker.js';
import { bodyOf } from './bodies.js';
import { CheckedTransfer } from './transfer.js';
import { LIMITS } from './limits.js';
import { ACTIONS } from './actions.js';
import { ROUTES, serveDoh, serveProxies } from './routes.js';
import { Scenario } from './scenario.js';
import { KINDS } from './sites.js';
import { FAULTS, FaultInjector } from './faults.js';

const LISTENERS = ['onHeader', 'onProgress', 'onDebug', 'allowAddress'];
const EXTRAS = ['priority', 'freshConnect', 'forbidReuse', 'maxReceiveRate', 'maxSendRate'];
const MOST_TRANSFERS = 40;
/** Longer than any pause, and shorter than any default time-out, which would hide a lost wake-up. */
const LONGEST_WAIT_MS = 20_000;

/** Transfers of many protocols at once, on a bad network, which the program pauses, aborts and removes at random. */
export class Mixed extends Scenario {
  transfers = [];
  byHandle = new Map();
  spareHandles = [];
  closing = false;
  /** How long the thread has been blocked in all. */
  blockedMs = 0;
  #actionCount = 0;

  constructor(seed, log) {
    super(seed, log);
    const { random } = this;
    const large = random.oneIn(100);
    this.sizes = large ? [3, 40_000] : random.pick([[3], [3, 30], [3, 30, 600]]);
    this.faults = random.oneIn(3) ? [] : random.some(FAULTS);
    this.actions = random.oneIn(5) ? [] : random.some(Object.keys(ACTIONS));
    this.actsOnceIn = random.pick([3, 15, 60]);
    this.listeners = random.some(LISTENERS);
    this.extras = random.some(EXTRAS);
    this.limits = random.oneIn(2) ? [] : random.some(LIMITS);
    this.streams = random.oneIn(2);
    this.routes = random.oneIn(2) ? [] : random.some(ROUTES);
    this.socketLimit = random.oneIn(10) ? 1 + random.below(6) : undefined;
    this.startSimulator({
      socketLimit: this.socketLimit,
      latencyMs: random.pick([0, 1, [0, 3], [1, 30]]),
      splitReads: random.oneIn(2),
      shortWrites: random.oneIn(2),
      bufferBytes: large || random.oneIn(2) ? undefined : 2048,
      diskMs: random.pick([0, [0, 20]]),
    });
    // The engine may have to learn the limit by running into it.
    if (random.oneIn(2)) this.sim.socketLimit = undefined;
    this.#watchDisk();
    serveDoh(this.sim, random);
    this.injector = new FaultInjector(this.sim, random, this.faults, this.note);
    this.sites = Array.from({ length: 1 + random.below(4) }, (_, number) => this.#openSite(number));
    this.#startMulti();
    this.note('mix', { faults: this.faults, actions: this.actions });
  }

  async run() {
    const { sim, random, checker } = this;
    const spreadMs = random.pick([1, 100, 2000]);
    const later = (call) => sim.setTimer(random.below(spreadMs), () => checker.call(call));
    for (let left = 1 + random.below(12); left > 0; left--) later(() => this.add());
    for (let left = random.below(8); left > 0; left--) later(() => this.#actAtRandom(undefined, 'a timer'));
    if (random.oneIn(8)) later(() => this.#shutDown());
    await this.untilQuiet();
    this.#readResults();

    for (const transfer of this.transfers) transfer.checkHasEnded();
    checker.check(!this.shutdownPending, 'shutdown() never resolved');
    const waited = checker.longestWaitMs;
    checker.check(this.injector.stalled || waited < LONGEST_WAIT_MS, `nothing happened for ${waited} ms`);
    this.close();
    await this.finish();
    for (const transfer of this.transfers) transfer.checkAfterwards();
  }

  add() {
    if (this.closing || this.transfers.length >= MOST_TRANSFERS) return;
    const transfer = new CheckedTransfer(this, this.transfers.length);
    this.transfers.push(transfer);
    transfer.start();
  }

  close() {
    this.closing = true;
    for (const transfer of this.transfers) {
      transfer.allowedCodes.add(Code.AbortedByCallback);
      if (transfer.state === 'running' && transfer.easy) transfer.state = 'removed';
    }
    this.checker.close();
  }

  perhapsAct(transfer, where) {
    if (this.random.oneIn(this.actsOnceIn)) this.#actAtRandom(transfer, where);
  }

  apply(action, target, where) {
    this.note(`${target.id}: ${action}, from ${where}`);
    this.checker.call(() => ACTIONS[action](this, target));
  }

  #actAtRandom(own, where) {
    const { random } = this;
    const target = own && random.oneIn(2) ? own : random.pick(this.transfers);
    const action = random.pick(this.actions);
    if (!target || !action || this.#actionCount++ > 100) return;
    this.apply(action, target, own ? `${where} of ${own.id}` : where);
  }

  /** The last steps of saving a file are short, and a random action would seldom fall within them. */
  #watchDisk() {
    const { sim, random } = this;
    const [open, rename] = [sim.files.open.bind(sim.files), sim.files.rename.bind(sim.files)];
    const ownerOf = (path) => this.transfers[/\d+/.exec(path)[0]];
    const actSoon = (path, where) => sim.setTimer(random.below(10), () => this.#actAtRandom(ownerOf(path), where));
    sim.files.open = async (path, ...rest) => {
      const file = await open(path, ...rest);
      return { ...file, sync: () => (actSoon(path, 'the sync'), file.sync()) };
    };
    sim.files.rename = (from, to) => {
      ownerOf(to).renaming = true;
      actSoon(to, 'the rename');
      return rename(from, to);
    };
  }

  #shutDown() {
    this.note('shutdown');
    this.closing = this.shutdownPending = true;
    void this.checker.shutdown().then(() => (this.shutdownPending = false));
  }

  #openSite(number) {
    const { random } = this;
    const name = random.pick(Object.keys(KINDS));
    const site = {
      kind: KINDS[name],
      host: `${name}${number}.test`,
      faulty: this.faults.length > 0 && !random.oneIn(3),
    };
    const publish = this.injector.addHost(site.host, number, site.faulty);
    site.kind.serve(this.sim, site.host, (...upload) => this.#stored(...upload), random);
    serveProxies(this.sim, site.host, this.injector);
    publish();
    return site;
  }

  #stored(name, bytes, { onlyOnce }) {
    const transfer = this.transfers[parseInt(name)];
    this.checker.check(bytes.equals(bodyOf(name)), `a server took a wrong or cut upload of ${transfer.id} for whole`);
    this.checker.check(++transfer.stored === 1 || !onlyOnce, `the upload of ${transfer.id} was made twice`);
  }

  #startMulti() {
    const { random } = this;
    const cap = (most) => (random.oneIn(3) ? 1 + random.below(most) : undefined);
    const options = {
      driver: random.oneIn(2) ? 'socketAction' : random.pick(DRIVERS),
      budgetMs: random.pick([0, Infinity]),
      maxConnections: cap(4),
      maxHostConnections: cap(3),
      maxIdleConnections: cap(2),
      maxIdleMs: cap(500),
      maxStreams: cap(4),
    };
    this.usesOnDone = options.driver === 'itself' || random.oneIn(2);
    const delivery = this.usesOnDone
      ? { onDone: (done) => this.#done(done) }
      : { afterTurn: () => this.#readResults() };
    this.startMulti({ ...options, ...delivery });
    this.checker.deadlinesAreWhole = !this.extras.some((name) => name.endsWith('Rate'));
    this.checker.onLoopCall = (name) => this.perhapsAct(undefined, name);
    if (random.oneIn(3)) this.checker.skewMs = () => (random.oneIn(3) ? random.below(40) - 10 : 0);
  }

  #readResults() {
    for (let done; !this.checker.closed && (done = this.multi.infoRead());) this.#done(done);
  }

  #done({ easy, response, error }) {
    this.byHandle.get(easy).ended(response, error);
    this.perhapsAct(undefined, 'the end of a transfer');
  }
}

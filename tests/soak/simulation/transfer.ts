import { getEventListeners } from 'node:events';
import { Code, Easy, TransferError } from 'hawser';
import { bodyName, bodyOf, repeated } from './bodies.js';
import { Limits } from './limits.js';
import { routeOptions } from './routes.js';
import { chooseSink } from './sinks.js';
import { chooseSource } from './sources.js';

const NOTHING = Buffer.alloc(0);

/** One transfer of the mixed scenario: what it asks for, what is done to it, and whether what comes of it is right. */
export class CheckedTransfer {
  /** `'running'` until it has `'succeeded'` or `'failed'`, or is `'removed'`. */
  state = 'running';
  paused = false;
  /** The codes that it may fail with, given what has been done to it. */
  allowedCodes = new Set();
  /** How often a server has stored its upload. */
  stored = 0;
  received = 0;
  /** Whether its server sends the body and then stays silent, as in an event stream. */
  endless = false;
  /** Whether its file is being put in place, after which it is too late to cut it short. */
  renaming = false;
  easy = undefined;

  constructor(scenario, id) {
    const { random, sim } = scenario;
    const site = random.pick(scenario.sites);
    Object.assign(this, { scenario, random, sim, id, faulty: site.faulty });
    this.#chooseRequest(site);
    if (random.oneIn(2)) this.#addRoute(random.pick(scenario.routes), site.host);
    this.sink = chooseSink(this);
    Object.assign(this.options, this.sink.options);
    this.#addExtras();
    this.limits = new Limits(this);
    for (const name of random.some(scenario.listeners)) this.options[name] = () => this.callback(name);
    if (this.options.allowAddress) this.options.allowAddress = () => (this.callback('allowAddress'), true);
    if (this.endless || random.oneIn(2)) this.options.signal = (this.controller = new AbortController()).signal;
  }

  get hasAll() {
    return this.received === this.expected.length;
  }

  /** Starts it through `multi.transfer`, or on a handle, which may be one that has run before. */
  start() {
    const { random, multi, spareHandles, byHandle, note, log } = this.scenario;
    if (log) note(`${this.id}: ${this.uploads ? 'upload to' : 'download'} ${this.options.url} with ${this.#summary}`);
    if (random.oneIn(4)) {
      const promise = multi.transfer(this.options.url, this.options);
      return void promise.then(
        (response) => this.ended(response),
        (error) => this.ended(error.response, error),
      );
    }
    this.easy = spareHandles.pop() ?? new Easy();
    this.easy.reset();
    byHandle.set(this.easy, this);
    multi.add(this.easy.set(this.options));
  }

  ended(response, error) {
    this.scenario.countResult(this.id, error);
    this.check(this.state === 'running', `ended when it was ${this.state}`);
    this.state = error ? 'failed' : 'succeeded';
    if (this.easy && !this.handleClosed) this.scenario.spareHandles.push(this.easy);
    this.limits.checkEnd(response, error);
    if (error) return this.#checkFailure(response, error);
    this.check(!(this.mustAbort && this.scenario.usesOnDone && this.easy), 'succeeded after it was cut short');
    this.check(!this.uploads || this.stored > 0, 'succeeded, but the server has not stored its upload');
    this.check(!this.endless, 'succeeded, though its body has no end');
    this.check(this.sink.isWhole(response), 'succeeded with the wrong bytes');
  }

  /** For when nothing more will happen. */
  checkHasEnded() {
    if (this.state !== 'running') return;
    const starved = this.endless && this.received > 0 && !this.hasAll;
    const counts = `${this.received} of the ${this.expected.length} bytes that were sent`;
    this.check(false, starved ? `never ended, and was given only ${counts}` : 'never ended');
  }

  /** For when the Multi is closed. */
  checkAfterwards() {
    const signal = this.controller?.signal;
    if (signal) this.check(getEventListeners(signal, 'abort').length === 0, 'left a listener on its signal');
    this.sink.checkAfterwards?.();
  }

  check(holds, violation) {
    if (!holds) this.scenario.check(false, `transfer ${this.id} ${violation}`);
  }

  /** A sink has been given `chunk`. Only the last byte ends an endless transfer, so one that is held back hangs it. */
  receive(chunk) {
    const right = chunk.equals(this.expected.subarray(this.received, (this.received += chunk.length)));
    this.check(right, 'was given the wrong bytes');
    this.limits.moved();
    if (this.endless && this.hasAll) this.sim.setTimer(this.random.below(30), () => this.#hangUp());
  }

  /** What each callback does: checks that it may run now, and then perhaps acts or throws. */
  callback(name) {
    const { checker, actions } = this.scenario;
    this.check(checker.inTurn, `had ${name} called outside a turn`);
    this.check(this.state === 'running' && !checker.closed, `had ${name} called after its end`);
    this.scenario.perhapsAct(this, name);
    if (actions.includes('throw') && this.random.oneIn(60)) this.#throw(name);
  }

  /** What each callback of the clean-up does. It may run outside a turn. */
  cleanUp(name) {
    this.scenario.checker.within(() => this.scenario.perhapsAct(this, name));
    this.perhapsThrow(name);
  }

  perhapsThrow(name) {
    if (this.scenario.actions.includes('throwInCleanUp') && this.random.oneIn(2)) this.#throw(name);
  }

  /** Like `soonerOrLater`, but a promise may reject. */
  perhapsReject(value) {
    const result = this.soonerOrLater(value);
    return result?.then?.(() => (this.perhapsThrow('a promise of its clean-up'), value)) ?? result;
  }

  /** Has `value` come at once, or after a while. */
  soonerOrLater(value) {
    const { sim, random } = this;
    return random.oneIn(4) ? sim.sleep(random.below(20)).then(() => value) : value;
  }

  #throw(name) {
    this.scenario.note(`${this.id}: ${name} throws`);
    this.allowedCodes.add(Code.AbortedByCallback).add(Code.WriteError).add(Code.ReadError);
    if (this.options.dns) this.allowedCodes.add(Code.CouldNotResolveHost);
    throw new Error('thrown on purpose');
  }

  #hangUp() {
    const how = this.sink.destination && this.random.oneIn(2) ? 'destroyDestination' : 'abort';
    this.scenario.apply(how, this, 'the last byte');
  }

  #checkFailure(response, error) {
    this.check(
      error instanceof TransferError && !(error.cause instanceof TypeError),
      `failed with ${(error.cause ?? error).stack}`,
    );
    const starved = /EMFILE|no descriptor/.test(error.message) && this.scenario.socketLimit < this.#socketsNeeded;
    this.check(
      this.faulty || starved || this.allowedCodes.has(error.code),
      `failed for no reason, with ${error.code}: ${error.message}`,
    );
    const part = response?.content;
    if (Buffer.isBuffer(part)) this.check(part.equals(this.expected.subarray(0, part.length)), 'kept the wrong bytes');
  }

  #chooseRequest({ kind, host }) {
    const { random, id, scenario } = this;
    let name = bodyName(id, random.below(random.pick(scenario.sizes)), random);
    this.uploads = !kind.download || (kind.upload !== undefined && random.oneIn(3));
    const form =
      this.uploads || !kind.echoes ? {} : { endless: scenario.streams && random.oneIn(2), zipped: random.oneIn(6) };
    this.endless = form.endless === true;
    // SMTP cannot carry an empty message, as the line before the final dot has to end.
    const needsBytes = this.endless || form.zipped || (this.uploads && !kind.echoes);
    if (needsBytes && bodyOf(name).length === 0) name = bodyName(id, 1, random);
    // One piece from the network then unfolds into several for the sink.
    if (form.zipped && random.oneIn(this.endless ? 2 : 10)) name = repeated(name, 70_000 + random.below(70_000));
    this.body = bodyOf(name);
    this.expected = this.uploads && !kind.echoes ? NOTHING : this.body;
    this.options = this.uploads ? kind.upload(host, name, random) : kind.download(host, name, random, form);
    if (this.uploads) this.options.body = chooseSource(this, this.body, kind.needsSize);
    else if (kind.redirectable && !this.options.auth && random.oneIn(4)) this.#addRedirect(random.pick(scenario.sites));
  }

  #addRedirect({ kind, host, faulty }) {
    if (!kind.redirect) return;
    Object.assign(this.options, kind.redirect(host, this.options.url));
    this.faulty ||= faulty;
  }

  #addRoute(route, host) {
    const { followRedirects, ftp } = this.options;
    if (route === 'doh' || (route && !followRedirects && !ftp?.active))
      Object.assign(this.options, routeOptions(route, host));
  }

  #addExtras() {
    const { random, options } = this;
    for (const extra of this.scenario.extras) {
      if (!random.oneIn(3)) continue;
      if (extra === 'priority') options.priority = random.below(3);
      else if (extra.endsWith('Rate')) options[extra] = 2000 + this.body.length * (1 + random.below(10));
      else options[extra] = true;
    }
  }

  /** With fewer, no waiting can help it. */
  get #socketsNeeded() {
    const { url, ftp, dns } = this.options;
    return (ftp?.active ? 3 : url.includes('ftp') ? 2 : 1) + (dns ? 1 : 0);
  }

  get #summary() {
    const words = ([name, value]) => (typeof value === 'number' ? `${name}=${value}` : name);
    return Object.entries(this.options).map(words);
  }
}

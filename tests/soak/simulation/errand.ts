import { getEventListeners } from 'node:events';
import { Code, Easy, TransferError, toFile } from 'hawser';
import { bodyName, bodyOf } from './bodies.js';
import { routeOptions } from './routes.js';

const NOTHING = Buffer.alloc(0);

/** One transfer of a simulation: what it asks for, what is done to it, and whether what comes of it is right. */
export class Errand {
  /** `'running'` until its end is reported, or it is `'removed'`. */
  state = 'running';
  paused = false;
  /** The codes that it has been given a reason to fail with. */
  excuses = new Set();
  /** How often a server has stored its upload. */
  stored = 0;
  easy = undefined;
  #received = 0;
  #sinkCalls = [];

  constructor(run, id) {
    const { dice } = run;
    const site = dice.pick(run.sites);
    const { kind, host } = site;
    Object.assign(this, { run, id, troubled: site.troubled });
    this.name = bodyName(id, dice.below(dice.pick(run.sizes)), dice);
    this.uploads = !kind.download || (kind.upload !== undefined && dice.oneIn(3));
    // SMTP cannot carry an empty message, as the line before the final dot has to end.
    if (this.uploads && !kind.echoes && bodyOf(this.name).length === 0) this.name = bodyName(id, 1, dice);
    this.expected = this.uploads && !kind.echoes ? NOTHING : bodyOf(this.name);
    this.options = this.uploads ? kind.upload(host, this.name, dice) : kind.download(host, this.name, dice);
    if (this.uploads) this.options.body = this.#source(bodyOf(this.name), kind.needsSize);
    else if (kind.redirectable && !this.options.auth && dice.oneIn(4)) this.#detour(dice.pick(run.sites));
    if (dice.oneIn(2)) this.#addRoute(dice.pick(run.routes), host);
    this.#addSink();
    this.#addLimits();
    for (const name of dice.some(run.listeners)) this.options[name] = () => this.#callback(name, true);
    if (this.options.allowAddress) this.options.allowAddress = () => (this.#callback('allowAddress', true), true);
    if (dice.oneIn(2)) this.options.signal = (this.controller = new AbortController()).signal;
  }

  /** Starts it through `multi.transfer`, or on a handle, which may be one that has run before. */
  start() {
    const { dice, multi, spareHandles, byHandle } = this.run;
    this.run.note(
      `${this.id}: ${this.uploads ? 'upload to' : 'download'} ${this.options.url} with ${Object.keys(this.options)}`,
    );
    if (dice.oneIn(4)) {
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
    this.run.note(`${this.id}: ${error ? `failed with ${error.code}: ${error.message}` : 'succeeded'}`);
    this.#check(this.state === 'running', `ended when it was ${this.state}`);
    this.state = 'ended';
    this.succeeded = !error;
    if (this.easy && !this.handleClosed) this.run.spareHandles.push(this.easy);
    if (error) return this.#checkFailure(response, error);
    this.#check(!(this.doomed && this.run.hearsAtOnce && this.easy), 'succeeded after it was cut short');
    this.#check(!this.uploads || this.stored > 0, 'succeeded, but the server has not stored its upload');
    const content = this.path ? this.run.sim.files.get(this.path) : response.content;
    const whole = this.#counts ? this.#received === this.expected.length : this.expected.equals(content);
    this.#check(whole, 'succeeded with the wrong bytes');
  }

  /** For when all is over. */
  checkAfterwards() {
    const { controller, path, run } = this;
    if (controller)
      this.#check(getEventListeners(controller.signal, 'abort').length === 0, 'left a listener on its signal');
    const saved = path && run.sim.files.get(path);
    if (saved) this.#check(this.expected.equals(saved), 'left a partial file');
    this.#check(
      /^(accept,(finish|cleanUp))?$/.test(this.#sinkCalls),
      `called its content handler so: ${this.#sinkCalls}`,
    );
  }

  #checkFailure(response, error) {
    this.#check(
      error instanceof TransferError && !(error.cause instanceof TypeError),
      `failed with ${(error.cause ?? error).stack}`,
    );
    // The pool waits for a descriptor, but not for a side connection's, nor for one that a DoH query holds.
    const starved = this.run.socketLimit && /EMFILE|no descriptor/.test(error.message) && this.#needsMoreSockets;
    this.#check(
      this.troubled || starved || this.excuses.has(error.code),
      `failed for no reason, with ${error.code}: ${error.message}`,
    );
    const part = response?.content;
    if (Buffer.isBuffer(part)) this.#check(part.equals(this.expected.subarray(0, part.length)), 'kept the wrong bytes');
  }

  #check(holds, breach) {
    if (!holds) this.run.referee.check(false, `transfer ${this.id} ${breach}`);
  }

  /** What each callback does: checks that it may run now, and then perhaps meddles or throws. */
  #callback(name, mayThrow) {
    const { referee, dice, mischief } = this.run;
    this.#check(referee.inTurn, `had ${name} called outside a turn`);
    this.#check(this.state === 'running' && !referee.closed, `had ${name} called after its end`);
    this.run.perhapsMeddle(this, name);
    if (!mayThrow || !mischief.includes('throw') || !dice.oneIn(60)) return;
    this.run.note(`${this.id}: ${name} throws`);
    this.excuses.add(Code.AbortedByCallback).add(Code.WriteError).add(Code.ReadError);
    if (this.options.dns) this.excuses.add(Code.CouldNotResolveHost);
    throw new Error('thrown on purpose');
  }

  /** Has `value` come at once, or after a while. */
  #soonerOrLater(value) {
    const { sim, dice } = this.run;
    return dice.oneIn(4) ? sim.sleep(dice.below(20)).then(() => value) : value;
  }

  #detour({ kind, host, troubled }) {
    if (!kind.redirect) return;
    Object.assign(this.options, kind.redirect(host, this.options.url));
    this.troubled ||= troubled;
  }

  #addRoute(route, host) {
    const { followRedirects, ftp } = this.options;
    if (route === 'doh' || (route && !followRedirects && !ftp?.active))
      Object.assign(this.options, routeOptions(route, host));
  }

  #source(body, needsSize) {
    const { sim, dice } = this.run;
    if (dice.oneIn(2)) return body;
    if (dice.oneIn(3)) return (sim.files.set(`/up/${this.id}`, body), { path: `/up/${this.id}` });
    let at = 0;
    const stream = (size) => {
      this.#callback('its read callback', true);
      const piece = body.subarray(at, at + dice.portion(size));
      at += piece.length;
      return this.#soonerOrLater(piece);
    };
    return needsSize || dice.oneIn(2) ? { stream, size: body.length } : stream;
  }

  get #needsMoreSockets() {
    return this.options.url.includes('ftp') || this.run.routes.includes('doh');
  }

  get #counts() {
    return !this.path && (this.options.onData ?? this.options.content) !== undefined;
  }

  #addSink() {
    const { dice } = this.run;
    const take = (name) => (chunk) => {
      const right = chunk.equals(this.expected.subarray(this.#received, (this.#received += chunk.length)));
      this.#check(right, 'was given the wrong bytes');
      this.#check(!this.paused, 'was given bytes while paused');
      this.#callback(name, true);
      return this.#soonerOrLater(undefined);
    };
    const noting = (name, result) => () => (this.#sinkCalls.push(name), result?.());
    const finish = noting('finish', () => (this.#callback('finish', false), this.#soonerOrLater(undefined)));
    const cleanUp = noting('cleanUp', () => (this.run.perhapsMeddle(this, 'cleanUp'), this.#soonerOrLater(undefined)));
    const sink = dice.below(6);
    if (sink < 2) Object.assign(this.options, { onData: take('onData'), borrowChunks: sink === 0 });
    if (sink === 2)
      this.options.content = { accept: noting('accept', () => ({ write: take('write'), finish, cleanUp })) };
    if (sink === 3) this.options.content = toFile((this.path = `/down/${this.id}`));
  }

  #addLimits() {
    const { dice, faults } = this.run;
    const { options } = this;
    for (const extra of this.run.extras) {
      if (!dice.oneIn(3)) continue;
      if (extra === 'priority') options.priority = dice.below(3);
      else if (extra.endsWith('Rate')) options[extra] = 2000 + bodyOf(this.name).length * (1 + dice.below(10));
      else if (!extra.endsWith('Ms')) options[extra] = true;
      else {
        options[extra] = 1 + dice.below(dice.pick([30, 300, 3000]));
        this.excuses.add(Code.OperationTimedOut);
      }
    }
    // Only a limit ends a hang. On a sound host it must never be reached.
    if (faults.includes('hang')) options.stallTimeoutMs ??= 30_000;
  }
}

import { Multi, Poll, SOCKET_TIMEOUT } from 'hawser';

export const DRIVERS = ['socketAction', 'perform', 'itself'];

const MOST_FRUITLESS_TURNS = 300;

/**
 * Drives a Multi on the simulator in one of the three ways, and notes in `violations` each call that breaks the
 * socket-action contract. It throws nothing, since the engine would catch that.
 */
export class ContractChecker {
  violations = [];
  /** What the engine has asked `onSocket` to watch. */
  watched = new Map();
  /** When the engine has asked to be called, until it is. */
  dueAt = undefined;
  /** The longest that running transfers went without a turn. */
  longestWaitMs = 0;
  turns = 0;
  closed = false;
  /** Runs at the end of `onSocket` and `onTimer`, with their name and arguments. */
  onLoopCall = undefined;
  onViolation = undefined;
  /** Gives how late, or for a timer how early, the next wake-up comes. */
  skewMs = () => 0;
  /** `onTimer` rounds up, so two deadlines can look alike unless all are whole milliseconds. */
  deadlinesAreWhole = true;

  #depth = 0;
  #turnDepth = 0;
  #closing = false;
  #turnPutOff = false;
  #cancelTimer = undefined;
  #timerCancelled = true;
  #lastTurnAt = undefined;
  #fruitlessTurns = 0;
  #sockets = new Set();

  /** `afterTurn` is where a program would call `infoRead`. The other options are the Multi's. */
  constructor(sim, { driver = 'socketAction', budgetMs, afterTurn, ...options } = {}) {
    Object.assign(this, { sim, driver, afterTurn });
    this.#tapPlatform();
    const driving = {
      socketAction: { onSocket: this.#onSocket, onTimer: this.#onTimer },
      perform: { autoDrive: false },
    }[driver];
    this.multi = new Multi({ platform: sim, ...driving, ...options });
    if (driver === 'perform') void this.#performUntilClosed(budgetMs);
  }

  /** Whether a transfer may make progress now. A Multi that drives itself always may. */
  get inTurn() {
    return this.#turnDepth > 0 || this.#turnPutOff || this.driver === 'itself';
  }

  check(holds, violation) {
    if (holds) return;
    this.violations.push(`at ${this.sim.now()} ms: ${violation}`);
    this.onViolation?.(violation);
  }

  /** Makes a call of the Multi or of a handle, and then checks what the engine has left the loop with. */
  call(action) {
    this.#depth++;
    try {
      return action();
    } catch (error) {
      return this.check(false, `a call threw ${error?.stack}`);
    } finally {
      if (--this.#depth === 0) this.#checkRest();
    }
  }

  /** For calls from a callback that the engine may make outside any `call`. The engine may still be busy after them. */
  within(action) {
    this.#depth++;
    action();
    this.#depth--;
  }

  /** A turn for a socket or the timer, whether or not the engine has asked for it. */
  act(socket) {
    if (this.#depth > 0) this.#putOffTurn();
    if (socket === SOCKET_TIMEOUT) this.dueAt = undefined;
    this.#turn(() => (this.driver === 'perform' ? this.multi.perform() : this.multi.socketAction(socket)));
  }

  close() {
    const outermost = !this.#closing;
    this.#closing = true;
    this.call(() => this.multi.close());
    this.closed ||= outermost;
  }

  async shutdown() {
    await this.multi.shutdown();
    this.closed = true;
  }

  /** For when the Multi is closed and the simulator is idle. */
  checkNothingLeft() {
    const { sockets, timers, openFiles } = this.sim.stats();
    const { running, queued, connections, idleConnections, timers: deadlines } = this.multi.stats();
    const left = { sockets, timers, openFiles, running, queued, connections, idleConnections, deadlines };
    for (const [what, count] of Object.entries(left)) this.check(count === 0, `left behind: ${count} ${what}`);
  }

  #turn(action) {
    const now = this.sim.now();
    this.deadlinesAreWhole &&= Number.isInteger(now);
    if (now !== this.#lastTurnAt) this.#fruitlessTurns = 0;
    if (++this.#fruitlessTurns === MOST_FRUITLESS_TURNS) {
      this.check(false, 'the loop spins');
      this.close();
    }
    this.longestWaitMs = Math.max(this.longestWaitMs, now - (this.#lastTurnAt ?? now));
    this.#lastTurnAt = now;
    this.turns++;
    this.#turnDepth++;
    const running = this.call(action);
    this.#turnDepth--;
    if (running === 0) this.#lastTurnAt = undefined;
    if (this.#depth === 0) this.afterTurn?.();
  }

  async #performUntilClosed(budgetMs) {
    for (await this.multi.poll(); !this.closed; await this.multi.poll()) {
      const lateMs = this.skewMs();
      if (lateMs > 0) await this.sim.sleep(lateMs);
      this.#turn(() => this.multi.perform(budgetMs));
    }
  }

  #checkRest() {
    if (this.driver === 'itself' || this.#turnPutOff) return;
    const { running, connections, idleConnections, sockets } = this.multi.stats();
    if (running > 0) return;
    this.#lastTurnAt = undefined;
    if (connections > idleConnections && !this.closed) return;
    this.check(sockets === 0 && this.watched.size === 0, 'a socket is watched with no transfer left');
    this.check(this.multi.timeout() === -1 && !this.#cancelTimer, 'a timer is set with no transfer left');
  }

  #onSocket = (socket, what) => {
    this.check(!this.closed, 'onSocket was called after close()');
    this.check(this.#sockets.has(socket), `onSocket was called for socket ${socket}, which is not open`);
    this.check(what !== (this.watched.get(socket) ?? Poll.Remove), `onSocket was told no news of socket ${socket}`);
    if (what === Poll.Remove) this.watched.delete(socket);
    else this.watched.set(socket, what);
    this.#rewatch(socket);
    this.#reportLoopCall('onSocket', socket, what);
  };

  #reportLoopCall(...call) {
    this.within(() => this.onLoopCall?.(...call));
  }

  /** A nested turn is taken when the outermost call ends, which may be `add` or `resume`. */
  #putOffTurn() {
    this.#turnPutOff = true;
    queueMicrotask(() => {
      this.#turnPutOff = false;
      this.#checkRest();
      this.afterTurn?.();
    });
  }

  #rewatch(socket) {
    if (!this.watched.has(socket)) return this.sim.unwatch(socket);
    this.sim.watch(socket, this.watched.get(socket), () => {
      const lateMs = this.skewMs();
      if (lateMs <= 0) return this.act(socket);
      this.sim.unwatch(socket);
      this.sim.setTimer(lateMs, () => (this.#rewatch(socket), this.act(socket)));
    });
  }

  #onTimer = (ms) => {
    this.check(!this.closed, 'onTimer was called after close()');
    const repeats = ms > 0 && !this.#turnPutOff && this.deadlinesAreWhole && this.sim.now() + ms === this.dueAt;
    this.check(!(ms < 0 ? this.#timerCancelled : repeats), 'onTimer was told no news');
    this.#timerCancelled = ms < 0;
    this.#cancelTimer?.();
    this.dueAt = ms < 0 ? undefined : this.sim.now() + ms;
    this.#cancelTimer = ms < 0 ? undefined : this.sim.setTimer(Math.max(0, ms + this.skewMs()), this.#timeUp);
    this.#reportLoopCall('onTimer', ms);
  };

  #timeUp = () => {
    this.#cancelTimer = undefined;
    this.act(SOCKET_TIMEOUT);
  };

  #tapPlatform() {
    const { sim } = this;
    const opened = (socket) => {
      this.check(this.inTurn, 'a socket was opened outside a turn');
      this.#sockets.add(socket);
    };
    const moved = (result) => {
      if (result) this.#fruitlessTurns = 0;
    };
    tap(sim, 'connect', opened);
    tap(sim.listeners, 'listen', opened);
    tap(sim.listeners, 'accept', (accepted) => accepted && opened(accepted.socket));
    tap(sim.datagrams, 'open', opened);
    tap(sim, 'recv', moved, (socket) => this.check(this.#sockets.has(socket), 'a closed socket was read'));
    tap(sim, 'send', moved, (socket) => this.check(this.#sockets.has(socket), 'a closed socket was written'));
    tap(sim, 'close', undefined, (socket) => {
      this.check(this.#sockets.delete(socket), `socket ${socket} was closed twice`);
      this.check(!this.watched.has(socket), `socket ${socket} was closed before its Poll.Remove`);
    });
  }
}

function tap(object, name, after, before = undefined) {
  const method = object[name].bind(object);
  object[name] = (first, second) => {
    before?.(first);
    const result = method(first, second);
    after?.(result);
    return result;
  };
}

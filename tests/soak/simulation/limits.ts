import { Code } from 'hawser';

export const LIMITS = ['timeoutMs', 'connectTimeoutMs', 'queueTimeoutMs', 'stallTimeoutMs'];

const CONNECTING = ['dns', 'connect', 'proxy', 'tls', 'login'];
/** What late wake-ups, a slow disk and a slow clean-up can add to a deadline. */
const SLACK_MS = 600;
/** `timings.queue` includes the time to measure a body's file, which counts against `timeoutMs`. */
const SETUP_MS = 60;
const ROUNDING_MS = 1e-6;
const DEFAULT_CONNECT_MS = 300_000;

/**
 * The timeouts of one errand. In a crowd only bounds can be known: that none fires before its time or in a stage
 * where it does not count, and that none is overrun by far. clocks.ts holds them to the millisecond.
 */
export class Limits {
  #chosen;

  constructor(errand) {
    const { crowd, dice, options, sim } = errand;
    Object.assign(this, { errand, crowd, options, sim });
    this.addedAt = this.movedAt = sim.now();
    for (const name of crowd.limits) {
      if (!dice.oneIn(3)) continue;
      options[name] = 1 + dice.below(dice.pick([30, 300, 3000]));
    }
    this.#chosen = LIMITS.filter((name) => options[name]);
    // Only a limit ends a hang. On a sound host it must never be reached.
    if (crowd.faults.includes('hang')) options.stallTimeoutMs ??= 30_000;
  }

  /** The sink has been given bytes. */
  moved() {
    this.movedAt = this.sim.now();
  }

  /** Excuses a timeout if it is one of those chosen, and checks the times in any case. */
  checkEnd(response, error) {
    const { errand, options } = this;
    const { queue, total } = response.info.timings;
    const slack = SLACK_MS + this.crowd.blockedMs;
    errand.check(!(total - queue > options.timeoutMs + slack), `ran for ${total - queue} ms, past its timeoutMs`);
    // The limit cannot fire during the wait for another's handshake, which a lack of descriptors can make long.
    const mayAwaitLongHandshake = this.crowd.socketLimit !== undefined && /^https:/.test(options.url);
    errand.check(
      mayAwaitLongHandshake || !(queue > options.queueTimeoutMs + slack),
      `was queued for ${queue} ms, past its queueTimeoutMs`,
    );
    if (error?.code !== Code.OperationTimedOut) return;
    const name = LIMITS.find((limit) => error.message.includes(` ${limit} `));
    if (!name) return;
    const counted = this.#mostThatCounts(name, error.phase, response.info.timings);
    errand.check(
      counted + ROUNDING_MS >= (options[name] ?? DEFAULT_CONNECT_MS),
      `timed out when at most ${counted} ms had counted: ${error.message}`,
    );
    if (this.#chosen.includes(name)) errand.excuses.add(Code.OperationTimedOut);
  }

  #mostThatCounts(name, phase, { queue, total }) {
    // The engine reads the clock once in a turn, so a blocked thread makes what it sees look older.
    const running = total - queue + this.crowd.blockedMs;
    if (name === 'timeoutMs') return running + (this.options.body?.path ? SETUP_MS : 0);
    if (name === 'queueTimeoutMs') return phase === 'queue' ? total : 0;
    if (name === 'connectTimeoutMs') return CONNECTING.includes(phase) ? running : 0;
    // A Node stream hands over what it has buffered when it likes.
    const silent = this.errand.sink.destination ? Infinity : this.addedAt + total - this.movedAt + this.crowd.blockedMs;
    return phase === 'queue' ? 0 : Math.min(running, silent);
  }
}

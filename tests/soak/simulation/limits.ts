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
 * The timeouts of one transfer. Among many, only bounds can be known: that none fires before its time or in a stage
 * where it does not count, and that none is overrun by far. timeouts.ts holds them to the millisecond.
 */
export class Limits {
  #chosen;

  constructor(transfer) {
    const { scenario, random, options, sim } = transfer;
    Object.assign(this, { transfer, scenario, options, sim });
    this.addedAt = this.movedAt = sim.now();
    for (const name of scenario.limits) {
      if (!random.oneIn(3)) continue;
      options[name] = 1 + random.below(random.pick([30, 300, 3000]));
    }
    this.#chosen = LIMITS.filter((name) => options[name]);
    // Only a limit ends a hang. On a sound host it must never be reached.
    if (scenario.faults.includes('hang')) options.stallTimeoutMs ??= 30_000;
  }

  /** The sink has been given bytes. */
  moved() {
    this.movedAt = this.sim.now();
  }

  /** Allows a timeout if it is one of those chosen, and checks the times in any case. */
  checkEnd(response, error) {
    const { transfer, options } = this;
    const { queue, total } = response.info.timings;
    const slack = SLACK_MS + this.scenario.blockedMs;
    transfer.check(!(total - queue > options.timeoutMs + slack), `ran for ${total - queue} ms, past its timeoutMs`);
    // The limit cannot fire during the wait for another's handshake, which a lack of descriptors can make long.
    const mayAwaitLongHandshake = this.scenario.socketLimit !== undefined && /^https:/.test(options.url);
    transfer.check(
      mayAwaitLongHandshake || !(queue > options.queueTimeoutMs + slack),
      `was queued for ${queue} ms, past its queueTimeoutMs`,
    );
    if (error?.code !== Code.OperationTimedOut) return;
    const name = LIMITS.find((limit) => error.message.includes(` ${limit} `));
    if (!name) return;
    const counted = this.#mostThatCounts(name, error.phase, response.info.timings);
    transfer.check(
      counted + ROUNDING_MS >= (options[name] ?? DEFAULT_CONNECT_MS),
      `timed out when at most ${counted} ms had counted: ${error.message}`,
    );
    if (this.#chosen.includes(name)) transfer.allowedCodes.add(Code.OperationTimedOut);
  }

  #mostThatCounts(name, phase, { queue, total }) {
    // The engine reads the clock once in a turn, so a blocked thread makes what it sees look older.
    const running = total - queue + this.scenario.blockedMs;
    if (name === 'timeoutMs') return running + (this.options.body?.path ? SETUP_MS : 0);
    if (name === 'queueTimeoutMs') return phase === 'queue' ? total : 0;
    if (name === 'connectTimeoutMs') return CONNECTING.includes(phase) ? running : 0;
    // A Node stream hands over what it has buffered when it likes.
    const silent = this.transfer.sink.destination
      ? Infinity
      : this.addedAt + total - this.movedAt + this.scenario.blockedMs;
    return phase === 'queue' ? 0 : Math.min(running, silent);
  }
}

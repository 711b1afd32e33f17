// docs/timeouts.md as a model. It shares no code with the engine.

export const [QUEUE, CONNECT, TOTAL, STALL, SPEED] = [
  'queueTimeoutMs',
  'connectTimeoutMs',
  'timeoutMs',
  'stallTimeoutMs',
  'lowSpeed',
];

/** The timeouts that can fire in each stage. */
const TABLE = {
  setup: [TOTAL],
  queue: [QUEUE],
  queueAgain: [TOTAL],
  handshake: [CONNECT, TOTAL, STALL],
  connecting: [CONNECT, TOTAL, STALL],
  request: [TOTAL, STALL, SPEED],
  dataConnection: [CONNECT, TOTAL, STALL, SPEED],
  heldBack: [TOTAL],
  finishing: [TOTAL],
};
/** These stand still in a stage where they cannot fire. The others run on. */
const STOPWATCHES = [STALL, SPEED];

/** What is to happen to one transfer, as spans of time. */
export class Timeline {
  spans = [];
  /** The time at the end of the last span. */
  now = 0;
  #next = { starts: [QUEUE, TOTAL], bytes: 0 };

  /** Some clocks start, or start again. */
  start(...clocks) {
    this.#next.starts.push(...clocks);
  }

  move(bytes) {
    this.#next.bytes += bytes;
    this.start(STALL);
  }

  /** Gives the time at its end. */
  spend(stage, ms) {
    if (ms === 0) return this.now;
    this.spans.push({ stage, from: this.now, ms, ...this.#next });
    this.#next = { starts: [], bytes: 0 };
    return (this.now += ms);
  }

  /** When the timeout `name` fires: Infinity for never, and NaN if that depends on a tie. */
  deadline(name, limit) {
    const meter = name === SPEED ? new SpeedMeter(limit) : undefined;
    let counted = 0;
    for (const { stage, from, ms, starts, bytes } of this.spans) {
      const counts = TABLE[stage].includes(name);
      if (starts.includes(name)) {
        counted = 0;
        meter?.start();
      }
      meter?.add(bytes);
      if (counts) {
        const left = meter ? meter.failsAfter(ms) : Math.max(limit - counted, 0);
        if (!(left > ms)) return left === ms ? NaN : from + left;
      }
      if (counts || !STOPWATCHES.includes(name)) counted += ms;
    }
    return Infinity;
  }
}

class SpeedMeter {
  constructor({ bytesPerSecond, durationMs }) {
    Object.assign(this, { bytesPerSecond, durationMs, windowMs: Math.min(1000, durationMs) });
    this.start();
  }

  start() {
    this.bytes = this.inWindowMs = this.slowMs = 0;
  }

  add(bytes) {
    this.bytes += bytes;
  }

  /** Lets `ms` pass. Gives how far into it the limit is reached, Infinity, or NaN if a window ends with it. */
  failsAfter(ms) {
    let end = this.windowMs - this.inWindowMs;
    for (; end < ms; end += this.windowMs) {
      const fast = (this.bytes * 1000) / this.windowMs >= this.bytesPerSecond;
      this.slowMs = fast ? 0 : this.slowMs + this.windowMs;
      this.bytes = 0;
      if (this.slowMs >= this.durationMs) return end;
    }
    this.inWindowMs = this.windowMs - (end - ms);
    return end === ms ? NaN : Infinity;
  }
}

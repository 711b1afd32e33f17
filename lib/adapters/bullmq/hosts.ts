// The limits for each host, across workers. They are kept in Redis, on Redis's clock, and every key expires by itself.
import { randomUUID } from 'node:crypto';
import type { RedisClient } from 'bullmq';
import type { HostLimits } from '../../batch/frontier.js';

/** The jobs that a busy host turns away come back at least this far apart, so that a backlog cannot swamp Redis. */
const LEAST_SPACING_MS = 5;
/** How long to wait for a host whose slots are all taken. */
const FULL_WAIT_MS = 50;

/**
 * A host's keys, whose names workers of every release must agree on. `places` is a sorted set of the slots that are
 * taken, scored by the end of their lease. `pause` exists while nothing may start. `line` expires at the first time
 * that no delayed job has been told to come back at.
 */
const KEYS = ['places', 'pause', 'line'];

const PRELUDE = `
  local places, pause, line = KEYS[1], KEYS[2], KEYS[3]
  local id, leaseMs = ARGV[1], tonumber(ARGV[2])
  local time = redis.call('TIME')
  local now = time[1] * 1000 + math.floor(time[2] / 1000)
  local function lease()
    redis.call('ZADD', places, now + leaseMs, id)
    if redis.call('PTTL', places) < leaseMs then redis.call('PEXPIRE', places, leaseMs) end
  end
  local function rest(ms)
    if ms > math.max(redis.call('PTTL', pause), 0) then redis.call('SET', pause, 1, 'PX', ms) end
  end`;

const SCRIPTS = {
  // Takes a slot and returns 0, or returns the time to wait. Above `maxWaitMs`, that is a turn behind the delayed jobs.
  hawserEnter: `
    local perHost, delayMs, maxWaitMs = tonumber(ARGV[3]), tonumber(ARGV[4]), tonumber(ARGV[5])
    redis.call('ZREMRANGEBYSCORE', places, '-inf', now)
    local wait = math.max(redis.call('PTTL', pause), 0)
    if redis.call('ZCARD', places) >= perHost then wait = math.max(wait, ${FULL_WAIT_MS}) end
    if wait == 0 then
      lease()
      rest(delayMs)
    elseif wait > maxWaitMs then
      wait = math.max(wait, redis.call('PTTL', line))
      redis.call('SET', line, 1, 'PX', wait + math.max(delayMs, ${LEAST_SPACING_MS}))
    end
    return wait`,
  hawserRenew: `if redis.call('ZSCORE', places, id) then lease() end`,
  hawserLeave: `redis.call('ZREM', places, id) rest(tonumber(ARGV[3]))`,
};

export interface LeasedLimits extends HostLimits {
  /** How long the slot of a worker that has died stays taken. */
  readonly leaseMs: number;
}

export interface HostSlot {
  /** Frees the slot. No worker starts on its host for `pauseMs`. */
  release(pauseMs: number): Promise<void>;
}

export class HostLimiter {
  /** `onError` is told when a renewal or a release fails. That fails no job, as the lease expires by itself. */
  constructor(
    private readonly client: RedisClient,
    private readonly queueKey: string,
    private readonly limits: LeasedLimits,
    private readonly onError: (error: Error) => void,
  ) {
    for (const [name, lua] of Object.entries(SCRIPTS))
      client.defineCommand(name, { numberOfKeys: 3, lua: `${PRELUDE}\n${lua}` });
  }

  /** A slot at the host, or the milliseconds to wait. A wait above `maxWaitMs` books a turn behind the delayed jobs. */
  async acquire(host: string, maxWaitMs: number): Promise<HostSlot | number> {
    const { perHost, hostDelayMs, leaseMs } = this.limits;
    const keys = KEYS.map((kind) => `${this.queueKey}:hawser:${kind}:${host}`);
    const id = randomUUID();
    const run = (script: keyof typeof SCRIPTS, ...numbers: number[]): Promise<number> =>
      this.client.runCommand(script, [...keys, id, ...[leaseMs, ...numbers].map((each) => String(Math.ceil(each)))]);
    const waitMs = Number(await run('hawserEnter', Math.min(perHost, 2 ** 31), hostDelayMs, maxWaitMs));
    if (waitMs > 0) return waitMs;
    const renewal = setInterval(() => run('hawserRenew').catch(this.onError), leaseMs / 3).unref();
    return {
      release: async (pauseMs) => {
        clearInterval(renewal);
        await run('hawserLeave', pauseMs).catch(this.onError);
      },
    };
  }
}

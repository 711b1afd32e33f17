// Politeness that holds across workers. It is kept in Redis and on Redis's clock, and every key expires by itself.
import { randomUUID } from 'node:crypto';
import type { RedisClient } from 'bullmq';

/** The jobs that a busy host turns away come back at least this far apart, so that a backlog cannot swamp Redis. */
const LEAST_SPACING_MS = 5;
/** When a host with all its places taken is worth another look. */
const FULL_WAIT_MS = 50;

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
  // Takes a place and gives 0, or gives the time to wait: for the host if that is within patience, else for a turn.
  hawserEnter: `
    local perHost, delayMs, patienceMs = tonumber(ARGV[3]), tonumber(ARGV[4]), tonumber(ARGV[5])
    redis.call('ZREMRANGEBYSCORE', places, '-inf', now)
    local wait = math.max(redis.call('PTTL', pause), 0)
    if redis.call('ZCARD', places) >= perHost then wait = math.max(wait, ${FULL_WAIT_MS}) end
    if wait == 0 then
      lease()
      rest(delayMs)
    elseif wait > patienceMs then
      wait = math.max(wait, redis.call('PTTL', line))
      redis.call('SET', line, 1, 'PX', wait + math.max(delayMs, ${LEAST_SPACING_MS}))
    end
    return wait`,
  hawserRenew: `if redis.call('ZSCORE', places, id) then lease() end`,
  hawserLeave: `redis.call('ZREM', places, id) rest(tonumber(ARGV[3]))`,
};

export interface Manners {
  readonly perHost: number;
  readonly hostDelayMs: number;
  /** How long the place of a worker that has died stays taken. */
  readonly leaseMs: number;
}

export interface Place {
  /** Frees the place. No worker starts on its host for `pauseMs`. */
  leave(pauseMs: number): Promise<void>;
}

export class Hosts {
  /** `onError` hears of failures that cost no job: the lease runs out by itself. */
  constructor(
    private readonly client: RedisClient,
    private readonly queueKey: string,
    private readonly manners: Manners,
    private readonly onError: (error: Error) => void,
  ) {
    for (const [name, lua] of Object.entries(SCRIPTS))
      client.defineCommand(name, { numberOfKeys: 3, lua: `${PRELUDE}\n${lua}` });
  }

  /** A place at the host, or the milliseconds to wait. Any wait above `patienceMs` is a turn booked behind others. */
  async enter(host: string, patienceMs: number): Promise<Place | number> {
    const { perHost, hostDelayMs, leaseMs } = this.manners;
    const keys = ['places', 'pause', 'line'].map((kind) => `${this.queueKey}:hawser:${kind}:${host}`);
    const id = randomUUID();
    const run = (script: keyof typeof SCRIPTS, ...numbers: number[]): Promise<number> =>
      this.client.runCommand(script, [...keys, id, ...[leaseMs, ...numbers].map((each) => String(Math.ceil(each)))]);
    const waitMs = Number(await run('hawserEnter', Math.min(perHost, 2 ** 31), hostDelayMs, patienceMs));
    if (waitMs > 0) return waitMs;
    const renewal = setInterval(() => run('hawserRenew').catch(this.onError), leaseMs / 3).unref();
    return {
      leave: async (pauseMs) => {
        clearInterval(renewal);
        await run('hawserLeave', pauseMs).catch(this.onError);
      },
    };
  }
}

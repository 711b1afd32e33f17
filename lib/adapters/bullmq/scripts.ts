// The Lua that keeps the limits for each host, across workers and on Redis's clock. Each script is atomic, so a worker
// or Redis may stop between any two, and each may run twice, as it does when a client reconnects.
//
// A parked job is one of BullMQ's delayed jobs, whose delay has no end in sight. So BullMQ counts it and removes it as
// any other. The queue of its host only refers to it, and every entry is checked against the job before it is used.

/**
 * The keys, each after the queue's prefix and `hawser:`. Workers of every release must agree on them.
 *
 * - `places:HOST`: the slots that are taken, scored by the end of their lease.
 * - `pause:HOST`: exists while nothing may start.
 * - `unsent:HOST`: exists while a request has a slot and has not gone out, if the host has a delay.
 * - `redirected:HOST`: the jobs of this host whose redirects wait for another, or were put off, scored like `places`.
 * - `parked:HOST`: the jobs and the redirects that wait, by rank.
 * - `woken:HOST`: those that were told of room and have not come for it yet, with the same rank.
 * - `limits:HOST`: the limits as a worker last gave them, while anything waits.
 * - `due`: each host at which anything waits, scored by when it may have room without any transfer having ended.
 * - `inbox:WORKER`: the redirects of a worker that are woken.
 */
const PRELUDE = `
  local call, prefix = redis.call, KEYS[1]
  local leaseMs, host, slot = tonumber(ARGV[1]), ARGV[2], ARGV[3]
  local time = call('TIME')
  local now = time[1] * 1000 + math.floor(time[2] / 1000)
  local due, delayed = prefix .. 'hawser:due', prefix .. 'delayed'
  local function key(kind) return prefix .. 'hawser:' .. kind .. ':' .. host end
  local function first(set)
    local entry = call('ZRANGE', set, 0, 0, 'WITHSCORES')
    return entry[1], tonumber(entry[2])
  end
  local function reply(outcome, pauseMs)
    local _, at = first(due)
    return { outcome, at and math.max(at - now, 0) or -1, pauseMs or 0 }
  end`;

/** What BullMQ's own scripts do to a job, in the layout of its version 6. They cannot be called from another. */
const JOBS = `
  local PARKED_UNTIL = 2 ^ 42
  local PARKED_SCORE = PARKED_UNTIL * 4096
  local function emit(...)
    local most = call('HGET', prefix .. 'meta', 'opts.maxLenEvents') or 10000
    call('XADD', prefix .. 'events', 'MAXLEN', '~', most, '*', 'event', ...)
  end
  local function moveToDelayed(id, starts)
    call('DEL', prefix .. id .. ':lock')
    call('SREM', prefix .. 'stalled', id)
    call('LREM', prefix .. 'active', 1, id)
    call('ZADD', delayed, PARKED_SCORE, id)
    call('HSET', prefix .. id, 'delay', PARKED_UNTIL - now, 'hawserHost', host, 'hawserStarts', starts)
    emit('delayed', 'jobId', id, 'delay', PARKED_UNTIL)
  end
  -- Whether the job was parked, and no worker has taken it since.
  local function isUnstarted(id)
    local job = call('HMGET', prefix .. id, 'hawserStarts', 'ats')
    return job[1] and job[1] == job[2]
  end
  -- It goes ahead of the jobs that no worker has seen, which may be many, and behind those that were woken before.
  local function moveToWait(id, priority, rank)
    call('ZREM', delayed, id)
    call('HSET', prefix .. id, 'delay', 0)
    if priority > 0 then
      call('ZADD', prefix .. 'prioritized', rank, id)
    else
      local last = call('LINDEX', prefix .. 'wait', 0)
      call(last and isUnstarted(last) and 'LPUSH' or 'RPUSH', prefix .. 'wait', id)
    end
    call('ZADD', prefix .. 'marker', 0, '0')
    emit('waiting', 'jobId', id, 'prev', 'delayed')
  end
  local function refundLimiter()
    return (tonumber(call('GET', prefix .. 'limiter')) or 0) > 0 and call('DECR', prefix .. 'limiter')
  end`;

/** A slot is named by its worker, the token of its job's lock and the job's id, with spaces between. */
const SLOTS = `
  local function holdsLock(slot)
    local token, id = slot:match('^%S+ (%S+) (.*)$')
    return call('GET', prefix .. id .. ':lock') == token
  end
  local function lease(kind, ms)
    call('ZADD', key(kind), now + ms, slot)
    if call('PTTL', key(kind)) < ms then call('PEXPIRE', key(kind), ms) end
  end
  local function rest(ms)
    if ms > 0 and ms > call('PTTL', key('pause')) then call('SET', key('pause'), 1, 'PX', ms) end
  end
  local function clearUnsent()
    if call('GET', key('unsent')) == slot then call('DEL', key('unsent')) end
  end
  -- How many redirects and how many jobs may start, and when to look again. A job whose redirect waits keeps the next
  -- job of its host back, or they would fill the workers. It keeps no redirect back, so no two hosts can deadlock.
  local function measureRoom(perHost, delayMs)
    local pauseMs = math.max(call('PTTL', key('pause')), call('PTTL', key('unsent')))
    if pauseMs >= 0 then return { redirects = 0, jobs = 0, waitMs = pauseMs + 1 } end
    call('ZREMRANGEBYSCORE', key('places'), '-inf', now)
    local free = perHost - call('ZCARD', key('places'))
    if free <= 0 then
      local holder, leaseEnd = first(key('places'))
      -- A worker of hawser 0.1, whose slots have names of one word, wakes nothing when it frees one.
      return { redirects = 0, jobs = 0, waitMs = holder:find(' ') and leaseEnd - now or 100 }
    end
    local most = delayMs > 0 and 1 or free
    local redirected = call('ZCOUNT', key('redirected'), now, '+inf')
    return { redirects = most, jobs = math.min(most, free - redirected), waitMs = leaseMs }
  end`;

/** A rank is a priority times 2^32, plus a place within that priority. A redirect has a priority before any job's. */
const QUEUES = `
  local BAND, REDIRECT = 2 ^ 32, -2
  -- The most entries that one script looks at, so that none holds Redis for long.
  local budget = 200
  -- A woken job may never come for its slot: the user may remove it, or a worker of hawser 0.1 may run it. So its host
  -- is due soon after it is woken, and for as long as a worker has it.
  local CHECK_MS = 500
  local function priorityOf(rank) return rank < -BAND and REDIRECT or math.max(math.floor(rank / BAND), 0) end
  local function roomFor(priority, room) return priority == REDIRECT and room.redirects or room.jobs end
  local function lastRank(priority)
    local low, high = priority * BAND, (priority + 1) * BAND - 1
    local function lastOf(set)
      return tonumber(call('ZREVRANGEBYSCORE', set, high, low, 'WITHSCORES', 'LIMIT', 0, 1)[2]) or low
    end
    return math.max(lastOf(key('parked')), lastOf(key('woken'))) + 1
  end
  local function isOnItsWay(entry, rank)
    if priorityOf(rank) == REDIRECT then return holdsLock(entry) end
    if call('HGET', prefix .. entry, 'hawserHost') ~= host then return false end
    return isUnstarted(entry) or call('EXISTS', prefix .. entry .. ':lock') == 1
  end
  -- Wakes the entry, unless the user has removed its job, or changed its delay or its priority.
  local function unpark(entry, rank)
    call('ZREM', key('parked'), entry)
    if priorityOf(rank) == REDIRECT then
      if not holdsLock(entry) then return end
      local inbox = prefix .. 'hawser:inbox:' .. entry:match('^%S+')
      call('ZADD', inbox, now, entry)
      call('PEXPIRE', inbox, leaseMs)
    else
      local job = call('HMGET', prefix .. entry, 'hawserHost', 'priority')
      if job[1] ~= host or tonumber(call('ZSCORE', delayed, entry)) ~= PARKED_SCORE then return end
      local priority = tonumber(job[2]) or 0
      if priority ~= priorityOf(rank) then return call('ZADD', key('parked'), lastRank(priority), entry) end
      moveToWait(entry, priority, rank)
    end
    call('ZADD', key('woken'), rank, entry)
  end
  -- Wakes as many as there is room for, and notes when the host is due.
  local function wake(room)
    local waitMs = room.waitMs
    while room.redirects > 0 and budget > 0 do
      local entry, rank = first(key('woken'))
      if not entry then break end
      if isOnItsWay(entry, rank) then
        if priorityOf(rank) ~= REDIRECT and not isUnstarted(entry) then waitMs = math.min(waitMs, CHECK_MS) end
        break
      end
      call('ZREM', key('woken'), entry)
      budget = budget - 1
    end
    while room.redirects > 0 and budget > 0 do
      local entry, rank = first(key('parked'))
      if not entry or call('ZCOUNT', key('woken'), '-inf', rank) >= roomFor(priorityOf(rank), room) then break end
      unpark(entry, rank)
      waitMs = math.min(waitMs, CHECK_MS)
      budget = budget - 1
    end
    if call('EXISTS', key('parked'), key('woken')) > 0 then
      call('ZADD', due, budget > 0 and now + waitMs or now, host)
    else
      call('ZREM', due, host)
      call('DEL', key('limits'))
    end
  end
  local function wakeIfAnyWait()
    local limits = call('HMGET', key('limits'), 'perHost', 'delayMs')
    if limits[1] then wake(measureRoom(tonumber(limits[1]), tonumber(limits[2]))) end
    return limits[1]
  end`;

/**
 * Takes a slot if the host has room for this entry and all that rank before it. Otherwise it parks the entry. With no
 * job id, it is for a later request of a running job, which gives up any slot that it has here.
 */
const ACQUIRE = `
  local perHost, delayMs, id, order = tonumber(ARGV[4]), tonumber(ARGV[5]), ARGV[6], ARGV[7]
  if not holdsLock(slot) then return reply('lost') end
  if call('ZREM', key('places'), slot) == 1 then clearUnsent() end
  local function start()
    lease('places', leaseMs)
    if delayMs > 0 then call('SET', key('unsent'), slot, 'PX', leaseMs + delayMs) end
    rest(delayMs)
  end
  local room = measureRoom(perHost, delayMs)
  local free = id == '' and room.redirects or room.jobs
  if free > 0 and call('EXISTS', key('parked'), key('woken')) == 0 then
    start()
    return reply('started')
  end

  local entry, job = slot, { REDIRECT }
  if id ~= '' then entry, job = id, call('HMGET', prefix .. id, 'priority', 'ats') end
  local priority = tonumber(job[1]) or 0
  local wokenRank = tonumber(call('ZSCORE', key('woken'), entry))
  if wokenRank then call('ZREM', key('woken'), entry) end
  local rank = wokenRank or tonumber(call('ZSCORE', key('parked'), entry))
  if not rank or priorityOf(rank) ~= priority then
    rank = order == 'lifo' and priority == 0 and -(now % BAND) or lastRank(priority)
  end
  call('HSET', key('limits'), 'perHost', perHost, 'delayMs', delayMs)
  local function ahead(kind) return call('ZCOUNT', key(kind), '-inf', rank - 1) end
  if free > 0 and ahead('parked') + ahead('woken') < free then
    call('ZREM', key('parked'), entry)
    start()
    wake(measureRoom(perHost, delayMs))
    return reply('started')
  end

  call('ZADD', key('parked'), rank, entry)
  if id ~= '' then moveToDelayed(id, job[2]) end
  wake(room)
  if id == '' then return reply('parked', call('PTTL', key('pause'))) end
  return reply(refundLimiter() and 'refunded' or 'parked')`;

const BODIES = {
  hawserAcquire: ACQUIRE,
  hawserMarkSent: `
    clearUnsent()
    rest(tonumber(ARGV[4]))
    wakeIfAnyWait()`,
  hawserExtend: `
    if call('ZSCORE', key('places'), slot) then lease('places', leaseMs) end
    if call('GET', key('unsent')) == slot then call('PEXPIRE', key('unsent'), leaseMs + tonumber(ARGV[4])) end`,
  hawserRelease: `
    if call('ZREM', key('places'), slot) == 0 then
      call('ZREM', key('parked'), slot)
      call('ZREM', key('woken'), slot)
    end
    clearUnsent()
    rest(tonumber(ARGV[4]))
    wakeIfAnyWait()`,
  // For a job that fails without having asked for a slot. If it was woken, its turn goes to the next.
  hawserPass: `
    local id = ARGV[4]
    host = call('HGET', prefix .. id, 'hawserHost')
    if host and call('ZREM', key('woken'), id) == 1 then wakeIfAnyWait() end`,
  hawserHoldBack: `
    call('ZREMRANGEBYSCORE', key('redirected'), '-inf', now)
    lease('redirected', tonumber(ARGV[4]))`,
  hawserEndHoldBack: `
    call('ZREM', key('redirected'), slot)
    wakeIfAnyWait()`,
  hawserWakeDue: `
    for _, name in ipairs(call('ZRANGEBYSCORE', due, '-inf', now, 'LIMIT', 0, 100)) do
      host = name
      -- If Redis has evicted the limits, the first job to be woken brings them back.
      if not wakeIfAnyWait() then wake({ redirects = 1, jobs = 1, waitMs = leaseMs }) end
    end`,
  // Wakes a job before its time. The worker that parks it again learns when the next host is due.
  hawserHandOver: `
    local name, at = first(due)
    host = name
    if host then wake({ redirects = 1, jobs = 1, waitMs = at - now }) end`,
};

export type Script = keyof typeof BODIES;

/** `refunded` is `parked`, with a token given back to BullMQ's limiter. A `lost` job is not this worker's any more. */
export type Outcome = 'started' | 'parked' | 'refunded' | 'lost' | 'done';

export interface Reply {
  readonly outcome: Outcome;
  /** For a redirect that is parked, what is left of its host's pause. Otherwise, or with no pause, 0 or less. */
  readonly pauseMs: number;
}

/** Each takes the prefix as its key, then the lease, a host and a slot. It gives a Reply, and the time to `due`. */
export const SCRIPTS = Object.entries(BODIES).map(([name, body]) => ({
  name,
  lua: `${PRELUDE}${JOBS}${SLOTS}${QUEUES}\ndo ${body}\nend return reply('done')`,
}));

// The same rules as LocalState's, each as one atomic step on Redis's clock, so that gateways need not agree on the time.

const NOW = `
local time = redis.call('TIME')
local now = time[1] * 1000 + math.floor(time[2] / 1000)`;

/**
 * A stalled Redis runs its backlog when it wakes, for requests that have long been refused. So the last argument is a
 * deadline, after which the script does nothing. It answers with Redis's time, and then with its result if it has run.
 */
const inTime = (script: string): string => `${NOW}
if now > tonumber(ARGV[#ARGV]) then return {now} end
return {now, (function() ${script}
end)()}`;

// `spent` requests were already admitted elsewhere; `wanted` is 1 to ask for one more.
const take = `
local limit, window, sliding = tonumber(ARGV[1]), tonumber(ARGV[2]), ARGV[3] == '1'
local spent, wanted = tonumber(ARGV[4]), tonumber(ARGV[5])
local state = redis.call('HMGET', KEYS[1], 'start', 'count', 'previous')
local start, count, previous = tonumber(state[1]), tonumber(state[2]) or 0, tonumber(state[3]) or 0
if start and start > now then
  -- The clock has gone back, and the window must not wait for it.
  start = now
  redis.call('HSET', KEYS[1], 'start', string.format('%d', start))
  redis.call('PEXPIRE', KEYS[1], string.format('%d', sliding and 2 * window or window))
end
if not start or now >= start + window then
  if start and sliding and now < start + 2 * window then start, previous = start + window, count
  else start, previous = now, 0 end
  count = 0
end
count = count + spent
local reset = math.min(window, start + window - now)
local left = math.floor(limit - count - previous * reset / window)
local granted = left >= 1 and wanted or 0
if spent + granted > 0 then
  redis.call('HSET', KEYS[1], 'start', string.format('%d', start), 'count', count + granted, 'previous', previous)
  redis.call('PEXPIRE', KEYS[1], string.format('%d', reset + (sliding and window or 0)))
end
return {granted, math.max(0, left - granted), reset}`;

// Gives the wait in milliseconds, or -1 for a refusal.
const pace = `
local interval, burst = tonumber(ARGV[1]), tonumber(ARGV[2])
local state = redis.call('HMGET', KEYS[1], 'last', 'ahead')
local ahead = state[1] and math.max(0, state[2] - math.max(0, now - state[1]) / interval + 1) or 0
if ahead > burst then
  -- The clock has gone back, and the bucket must not wait for it.
  if tonumber(state[1]) > now then redis.call('HSET', KEYS[1], 'last', string.format('%d', now)) end
  return -1
end
redis.call('HSET', KEYS[1], 'last', string.format('%d', now), 'ahead', ahead)
redis.call('PEXPIRE', KEYS[1], string.format('%d', math.min(1e12, math.ceil((ahead + 1) * interval))))
return math.floor(ahead * interval)`;

// A slot's score is its expiry. The key lasts as long as its last slot, which may be an older gateway's:
// those take a slot for the whole of `life`, and never renew it.
const KEEP_KEY = `
local last = redis.call('ZRANGE', KEYS[1], -1, -1, 'WITHSCORES')[2]
redis.call('PEXPIREAT', KEYS[1], string.format('%d', math.min(tonumber(last), now + 1e12)))`;

// Gives the slot's place, or 0 for a refusal. A slot that ends later than any can was taken while the clock was ahead.
const occupy = `
local id, limit, lease, life = ARGV[1], tonumber(ARGV[2]), tonumber(ARGV[3]), tonumber(ARGV[4])
redis.call('ZREMRANGEBYSCORE', KEYS[1], '-inf', now)
redis.call('ZREMRANGEBYSCORE', KEYS[1], now + life + lease, '+inf')
local place = redis.call('ZCARD', KEYS[1]) + 1
if place > limit then return 0 end
redis.call('ZADD', KEYS[1], now + lease, id)${KEEP_KEY}
return place`;

// It also puts back a slot that Redis has lost, even over the limit: its request is in flight all the same.
const renew = `
for index = 2, #ARGV - 1 do redis.call('ZADD', KEYS[1], now + ARGV[1], ARGV[index]) end${KEEP_KEY}
return 1`;

const release = `return redis.call('ZREM', KEYS[1], unpack(ARGV))`;

const getEntry = `return redis.call('GET', KEYS[1])`;
// A new entry may be a lock, which nobody would give back if it came late.
const addEntry = `return redis.call('SET', KEYS[1], ARGV[1], 'PX', ARGV[2], 'NX')`;
// After the text and its life may come XX.
const setEntry = `return redis.call('SET', KEYS[1], ARGV[1], 'PX', unpack(ARGV, 2))`;
const expireEntry = `redis.call('PEXPIRE', KEYS[1], ARGV[1])`;

/** These are as good late as never. */
export const SCRIPTS = { release, getEntry, setEntry, expireEntry } as const;
export const TIMED_SCRIPTS = {
  take: inTime(take),
  pace: inTime(pace),
  occupy: inTime(occupy),
  renew: inTime(renew),
  addEntry: inTime(addEntry),
} as const;

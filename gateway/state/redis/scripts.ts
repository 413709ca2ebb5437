// The same rules as LocalState's, each as one atomic step on Redis's clock, so that gateways need not agree on the time.

const NOW = `
local time = redis.call('TIME')
local now = time[1] * 1000 + math.floor(time[2] / 1000)`;

// `spent` requests were already admitted elsewhere; `wanted` is 1 to ask for one more.
const take = `${NOW}
local limit, window, sliding = tonumber(ARGV[1]), tonumber(ARGV[2]), ARGV[3] == '1'
local spent, wanted = tonumber(ARGV[4]), tonumber(ARGV[5])
local state = redis.call('HMGET', KEYS[1], 'start', 'count', 'previous')
local start, count, previous = tonumber(state[1]), tonumber(state[2]) or 0, tonumber(state[3]) or 0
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
const pace = `${NOW}
local interval, burst = tonumber(ARGV[1]), tonumber(ARGV[2])
local state = redis.call('HMGET', KEYS[1], 'last', 'ahead')
local ahead = state[1] and math.max(0, state[2] - math.max(0, now - state[1]) / interval + 1) or 0
if ahead > burst then return -1 end
redis.call('HSET', KEYS[1], 'last', string.format('%d', now), 'ahead', ahead)
redis.call('PEXPIRE', KEYS[1], string.format('%d', math.min(1e12, math.ceil((ahead + 1) * interval))))
return math.floor(ahead * interval)`;

// Gives the slot's place, or 0 for a refusal. Each slot has its own expiry.
const occupy = `${NOW}
local id, limit, life = ARGV[1], tonumber(ARGV[2]), tonumber(ARGV[3])
redis.call('ZREMRANGEBYSCORE', KEYS[1], '-inf', now)
local place = redis.call('ZCARD', KEYS[1]) + 1
if place > limit then return 0 end
redis.call('ZADD', KEYS[1], now + life, id)
redis.call('PEXPIRE', KEYS[1], ARGV[3])
return place`;

const release = `return redis.call('ZREM', KEYS[1], ARGV[1])`;

const getNote = `return redis.call('GET', KEYS[1])`;
// After the text and its life may come NX or XX.
const setNote = `return redis.call('SET', KEYS[1], ARGV[1], 'PX', unpack(ARGV, 2))`;
const expireNote = `redis.call('PEXPIRE', KEYS[1], ARGV[1])`;

export const SCRIPTS = { take, pace, occupy, release, getNote, setNote, expireNote } as const;

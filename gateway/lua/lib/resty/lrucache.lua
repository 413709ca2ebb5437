-- A ring of entries, most recently used first.
local host = ...
local cache = {}
local meta = { __index = cache }

local function unlink(entry) entry.previous.next, entry.next.previous = entry.next, entry.previous end

local function link_first(ring, entry)
  entry.previous, entry.next = ring, ring.next
  ring.next.previous, ring.next = entry, entry
end

function cache.new(size)
  if size < 1 then return nil, "size too small" end
  local self = setmetatable({ size = size }, meta)
  self:flush_all()
  return self
end

function cache:flush_all()
  local ring = {}
  ring.next, ring.previous = ring, ring
  self.ring, self.entries, self.used = ring, {}, 0
end

function cache:count() return self.used end
function cache:capacity() return self.size end

-- An expired value comes second.
function cache:get(key)
  local entry = self.entries[key]
  if not entry then return nil end
  unlink(entry)
  link_first(self.ring, entry)
  if entry.expiry and entry.expiry <= host.now() then return nil, entry.value, entry.flags end
  return entry.value, nil, entry.flags
end

function cache:delete(key)
  local entry = self.entries[key]
  if not entry then return false end
  unlink(entry)
  self.entries[key], self.used = nil, self.used - 1
  return true
end

function cache:set(key, value, seconds, flags)
  self:delete(key)
  if self.used >= self.size then self:delete(self.ring.previous.key) end
  local entry = { key = key, value = value, expiry = seconds and host.now() + seconds, flags = flags or 0 }
  link_first(self.ring, entry)
  self.entries[key], self.used = entry, self.used + 1
end

return host.only("resty.lrucache", cache)

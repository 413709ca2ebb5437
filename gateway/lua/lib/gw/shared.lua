-- ngx.shared
local host = ...
local dictionary = {}

local function setter(condition, may_evict)
  return function(self, key, value, seconds, flags)
    return host.shared_set(self.name, key, condition, may_evict, value, seconds, flags)
  end
end
dictionary.set, dictionary.safe_set = setter("any", true), setter("any", false)
dictionary.add, dictionary.safe_add = setter("absent", true), setter("absent", false)
dictionary.replace = setter("present", true)

function dictionary:get(key) return host.shared_get(self.name, key) end
function dictionary:delete(key) return self:set(key, nil) end
function dictionary:incr(key, step, initial, seconds) return host.shared_incr(self.name, key, step, initial, seconds) end
function dictionary:ttl(key) return host.shared_ttl(self.name, key) end
function dictionary:expire(key, seconds) return host.shared_expire(self.name, key, seconds) end
function dictionary:get_keys(most) return host.shared_keys(self.name, most) end
function dictionary:flush_all() host.shared_flush(self.name, true) end
function dictionary:flush_expired() return host.shared_flush(self.name, false) end
function dictionary:capacity() return (host.shared_space(self.name)) end
function dictionary:free_space() return (select(2, host.shared_space(self.name))) end

local meta = { __index = host.only("ngx.shared.DICT", dictionary) }
return setmetatable({}, { __index = function(_, name) return setmetatable({ name = name }, meta) end })

-- Closes the ways around the time limit, and lets a wait pass through a user's coroutines.
local host = ...
local raw_xpcall, raw_setmetatable, raw_collectgarbage = xpcall, setmetatable, collectgarbage
local rep, move, resume, create, yield = string.rep, table.move, coroutine.resume, coroutine.create, coroutine.yield
local whole, type, rawget, error = host.whole, type, rawget, error
local MOST_MOVED = 1e7

local gsub, sort = host.gsub, table.sort
string.find, string.match, string.gmatch = host.find, host.match, host.gmatch

-- In a replacement, LuaJIT takes `%-` for `-`, where Lua 5.4 raises an error.
local function unescape(char) return not host.find(char, "[%d%%]") and char end
function string.gsub(text, pattern, replacement, ...)
  if type(replacement) == "string" then replacement = gsub(replacement, "%%(.)", unescape) end
  return gsub(text, pattern, replacement, ...)
end

-- The clock is looked at only while Lua code runs.
local function less(a, b) return a < b end
function table.sort(list, compare) return sort(list, compare or less) end

-- The limit is raised from a hook, and no hook runs inside the handler of that error.
function xpcall(run, handle, ...)
  return raw_xpcall(run, function(problem)
    if host.out_of_time() then return problem end
    return handle(problem)
  end, ...)
end

-- Nor does a hook run in a finaliser. LuaJIT has none for tables either.
function setmetatable(t, meta)
  if type(meta) == "table" and rawget(meta, "__gc") then rawset(meta, "__gc", nil) end
  return raw_setmetatable(t, meta)
end

function string.rep(text, count, separator)
  if text == "" and (separator or "") == "" then return "" end
  return rep(text, whole(count), separator)
end

function table.move(from, first, last, ...)
  if last - first > MOST_MOVED then error("too many elements to move", 2) end
  return move(from, first, last, ...)
end

function collectgarbage(option)
  if option == nil or option == "collect" or option == "count" or option == "step" then
    return raw_collectgarbage(option)
  end
  error("collectgarbage('" .. tostring(option) .. "') is not available in gw", 2)
end

local function pass_waits_on(thread, ok, ...)
  if ok and ... == host.pause then return pass_waits_on(thread, resume(thread, yield(host.pause))) end
  return ok, ...
end

function coroutine.resume(thread, ...) return pass_waits_on(thread, resume(thread, ...)) end

local function results(ok, ...)
  if not ok then error(..., 0) end
  return ...
end

function coroutine.wrap(run)
  local thread = create(run)
  return function(...) return results(pass_waits_on(thread, resume(thread, ...))) end
end

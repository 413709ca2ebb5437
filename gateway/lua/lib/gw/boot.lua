-- Sets up a fresh state. Files that the operator installed run in _G; code from the Admin API runs in `sandbox`.
local host = ...
local load, error, type, setmetatable = load, error, type, setmetatable

host.handlers, host.contexts, host.set_metatable = {}, {}, setmetatable

-- Completes a module, so that reading what it lacks names it.
function host.only(name, module)
  return setmetatable(module, {
    __index = function(_, key) error(name .. "." .. tostring(key) .. " is not available in gw", 2) end,
  })
end

local loaded = { string = string, table = table, math = math, coroutine = coroutine, utf8 = utf8 }

local function require_module(name)
  if loaded[name] ~= nil then return loaded[name] end
  local source, file = host.library(name), nil
  if not source then source, file = host.find_module(name) end
  if not source then
    error("module '" .. tostring(name) .. "' is not available in gw, and is not on apisix.extra_lua_path", 2)
  end
  if file and host.on_trial() then require_module("gw.trial") end
  local chunk, problem = load(source, file and "@" .. file or "=gw:" .. name, "t")
  if not chunk then error(problem, 0) end
  local module = chunk(file and name or host, require_module)
  loaded[name] = module == nil or module
  return loaded[name]
end

local function requirer(own)
  return function(name)
    if own[name] then return own[name] end
    if type(name) == "string" and name:lower():find("^gw%.") then error("module '" .. name .. "' is gw's own", 2) end
    return require_module(name)
  end
end

require_module("gw.luajit")
require_module("gw.limits")
ngx, bit = require_module("ngx"), require_module("bit")
debug = host.only("debug", { traceback = debug.traceback })
package = host.only("package", { loaded = loaded, path = "", cpath = "" })
print = function(...) ngx.log(ngx.NOTICE, ...) end
os.execute, os.exit, os.setlocale, os.tmpname, io.popen, io.tmpfile, warn = nil
os.getenv = host.getenv
host.only("os", os)
host.only("io", io)
require = requirer({ io = io, os = os, debug = debug })

local sandbox = { os = { time = os.time, date = os.date, clock = os.clock, difftime = os.difftime, getenv = os.getenv } }
for name in ([[_VERSION assert bit collectgarbage coroutine debug error getmetatable ipairs math next ngx pairs pcall
    print rawequal rawget rawlen rawset select setmetatable string table tonumber tostring type unpack utf8 xpcall]]):gmatch("%S+") do
  sandbox[name] = _G[name]
end
sandbox._G = sandbox
sandbox.require = requirer({ os = sandbox.os, debug = debug })
sandbox.load = function(source, name, _, env) return load(source, name, "t", env or sandbox) end
sandbox.loadstring = sandbox.load
host.sandbox = sandbox

local driver = require_module("gw.driver")
return host.handlers, host.contexts, driver

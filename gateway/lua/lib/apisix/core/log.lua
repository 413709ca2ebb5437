local host = ...
local log = {}

for level, name in ipairs({ "stderr", "emerg", "alert", "crit", "error", "warn", "notice", "info", "debug" }) do
  log[name] = function(...) ngx.log(level - 1, ...) end
end

return host.only("core.log", log)

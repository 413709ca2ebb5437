local host, require = ...
local lrucache = require("resty.lrucache")

-- Returns a function that gives what `create` made for this key and version.
local function new(options)
  options = options or {}
  local is_for_plugin = options.type == "plugin"
  local cache = lrucache.new(options.count or (is_for_plugin and 8 or 1024))
  local seconds = options.ttl or (is_for_plugin and 300 or 3600)

  return function(key, version, create, ...)
    local fresh, stale = cache:get(key)
    if fresh and fresh.version == version then return fresh.value, fresh.problem end
    if stale and stale.version == version and stale.value ~= nil and not options.invalid_stale then
      cache:set(key, stale, seconds)
      return stale.value
    end
    local value, problem = create(...)
    if value ~= nil then
      cache:set(key, { value = value, version = version }, seconds)
    elseif options.neg_ttl then
      cache:set(key, { problem = problem, version = version }, options.neg_ttl)
    end
    return value, problem
  end
end

local function plugin_ctx_id(ctx, extra_key)
  return ctx.conf_type .. "#" .. ctx.conf_id .. "#" .. ctx.conf_version .. (extra_key and "#" .. extra_key or "")
end

return host.only("core.lrucache", {
  new = new,
  global = new(),
  plugin_ctx_id = plugin_ctx_id,
  plugin_ctx = function(cache, ctx, extra_key, create, ...)
    return cache(plugin_ctx_id(ctx, extra_key), ctx.conf_version, create, ...)
  end,
})

-- APISIX's `ctx`, and its variables.
local host = ...
local variable, ctx_field, rawset = host.variable, host.ctx_field, rawset

local getters = {}
local own_variables = setmetatable({}, { __mode = "k" })
local function current() return host.contexts[host.slot()] end

local var = setmetatable({}, {
  __index = function(_, name)
    if getters[name] then return getters[name](current()) end
    local value = variable(name)
    if value == true then value = variable(name) end -- The body had to be loaded first.
    if value == nil then return nil end
    -- Other plugins get a value as text, and Lua gets back what it set.
    local own = next(own_variables) and own_variables[current()]
    if own and own[name] ~= nil then return own[name] end
    return value
  end,
  __newindex = function(_, name, value)
    host.set_variable(name, type(value) == "table" and host.encode_json(value, true) or value)
    local ctx = current()
    own_variables[ctx] = own_variables[ctx] or {}
    if type(value) ~= "string" then own_variables[ctx][name] = value else own_variables[ctx][name] = nil end
  end,
})

-- Setting these steers the request in APISIX, so they must not be taken for the plugin's own fields.
local lacking = { upstream_conf = true, upstream_scheme = true, matched_upstream = true, picked_server = true, pass_host = true }

local meta = {
  __index = function(ctx, key)
    if type(key) ~= "string" then return nil end
    local value = ctx_field(key)
    if type(value) == "table" and key ~= "consumer" then rawset(ctx, key, value) end
    return value
  end,
  __newindex = function(ctx, key, value)
    if key == "upstream_id" then return host.set_upstream_id(value) end
    if lacking[key] then error("ctx." .. key .. " is not available in gw; set ctx.upstream_id", 2) end
    rawset(ctx, key, value)
  end,
}

local function register_var(name, getter)
  if type(getter) ~= "function" then error("the getter of a variable must be a function", 2) end
  getters[name] = getter
  host.handlers[host.register_variable(name)] = function(ctx)
    local value = getter(ctx)
    if type(value) == "table" then return host.encode_json(value, true) end
    if value ~= nil then return tostring(value) end
  end
end

return { var = var, meta = meta, current = current, register_var = register_var }

-- What the gateway calls. A handler is a function of `ctx` and a selector, kept under the id that the gateway gave.
local host, require = ...
local ctx_module = require("gw.ctx")
local var, ctx_meta, respond = ctx_module.var, ctx_module.meta, host.respond
local handlers, contexts, set_metatable, load, type = host.handlers, host.contexts, host.set_metatable, load, type
local rawget = rawget

local PHASES = { "rewrite", "access", "before_proxy", "header_filter", "body_filter", "log" }
local may_answer = { rewrite = true, access = true, before_proxy = true }
local plugins = {}
local driver = {}

-- A handler may fill the table after it has set it, so `acl` gets it once the handler is done.
local function sharing_user(ctx, ...)
  local user = ctx and rawget(ctx, "external_user")
  if user then host.set_external_user(user) end
  return ...
end

function driver.run(id, slot, selector)
  local ctx = contexts[slot]
  if slot and not ctx then
    ctx = set_metatable({ var = var }, ctx_meta)
    contexts[slot] = ctx
  end
  return sharing_user(ctx, handlers[id](ctx, selector))
end

-- Globals that a chunk sets stay its own, so that one route's slip cannot break another.
local function sandboxed_chunk(source, name)
  local chunk, problem = load(source, "=" .. name, "t", set_metatable({}, { __index = host.sandbox }))
  if not chunk then error(problem:find(name, 1, true) and problem or name .. ":0: is not Lua source", 0) end
  return chunk
end

local function sandboxed_function(source, name, example)
  local result = sandboxed_chunk(source, name)()
  if type(result) ~= "function" then error(name .. ":0: must be like `" .. example .. "`", 0) end
  return result
end

function driver.compile_functions(id, sources, conf)
  local functions = {}
  for index, source in ipairs(sources) do
    functions[index] = sandboxed_function(source, "functions[" .. index - 1 .. "]", "return function(conf, ctx) ... end")
  end
  handlers[id] = function(ctx, phase)
    for index = 1, #functions do
      local code, body = functions[index](conf, ctx)
      if (code or body) and may_answer[phase] then return respond(code or nil, body) end
    end
  end
end

function driver.compile_filter(id, source)
  local filter = sandboxed_function("return " .. source, "filter_func", "function(vars) return true end")
  handlers[id] = function() return not not filter(var) end
end

function driver.compile_pre_function(id, source, conf)
  local run = sandboxed_function(source, "pre_function", "return function(conf, ctx) ... end")
  handlers[id] = function(ctx) run(conf, ctx) end
end

-- As in APISIX, the chunk runs anew for each request, so its locals are that request's.
function driver.compile_script(id, source)
  local chunk = sandboxed_chunk(source, "script")
  handlers[id] = function(ctx, step)
    if step == "rewrite" then
      local script = chunk()
      if type(script) ~= "table" then error("script:0: must end by returning its table, as in `return _M`", 0) end
      ctx.script_obj = script
      return
    end
    local script = rawget(ctx, "script_obj")
    if not script then return end
    if step == "filters_body" then return (script.body_filter or script.delayed_body_filter) ~= nil end
    if script[step] then script[step](ctx) end
    if step == "body_filter" and script.delayed_body_filter then script.delayed_body_filter(ctx) end
  end
end

local function list() return set_metatable({}, getmetatable(host.list)) end

function driver.load_plugin(name, file, source)
  local module_name = "apisix.plugins." .. name
  local plugin = package.loaded[module_name]
  if host.on_trial() then require("gw.trial") end
  if plugin == nil then
    local chunk, problem = load(source, "@" .. file, "t")
    if not chunk then error(problem, 0) end
    plugin = chunk(module_name)
  end
  if type(plugin) ~= "table" then error("it must end by returning its table, as in `return _M`", 0) end
  package.loaded[module_name], plugins[name] = plugin, { module = plugin, endpoints = {} }
  if plugin.init then plugin.init() end

  local description = { phases = list(), api = list(), has_control_api = plugin.control_api ~= nil }
  for field in ("name priority type run_policy description schema consumer_schema metadata_schema"):gmatch("%S+") do
    description[field] = plugin[field]
  end
  for _, phase in ipairs(PHASES) do
    if plugin[phase] or phase == "body_filter" and plugin.delayed_body_filter then table.insert(description.phases, phase) end
  end
  for _, endpoint in ipairs(plugin.api and plugin.api() or {}) do
    plugins[name].endpoints[endpoint.uri] = endpoint.handler
    table.insert(description.api, { uri = endpoint.uri, methods = endpoint.methods })
  end
  return description
end

function driver.check(name, conf, schema_type)
  local plugin = plugins[name].module
  if not plugin.check_schema then return conf end
  local ok, problem = plugin.check_schema(conf, schema_type)
  if ok then return conf end
  return nil, tostring(problem or "check_schema returned " .. tostring(ok))
end

-- Without a configuration, the handler serves the plugin's endpoints.
function driver.bind_plugin(id, name, conf)
  local plugin, endpoints = plugins[name].module, plugins[name].endpoints
  if not conf then
    handlers[id] = function(ctx, uri) respond(endpoints[uri](ctx)) end
    return
  end
  local accepted, problem = driver.check(name, conf)
  if not accepted then return problem end
  handlers[id] = function(ctx, phase)
    local code, body
    if plugin[phase] then code, body = plugin[phase](conf, ctx) end
    if phase == "body_filter" and plugin.delayed_body_filter then plugin.delayed_body_filter(conf, ctx) end
    if (code or body) and may_answer[phase] then respond(code or nil, body) end
  end
end

function driver.destroy()
  for _, plugin in pairs(plugins) do
    if plugin.module.destroy then plugin.module.destroy() end
  end
end

local collect = collectgarbage
function driver.collect()
  collect()
  return collect("count") * 1024
end

return driver

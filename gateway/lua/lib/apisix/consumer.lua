-- gw indexes a plugin's credentials by the first required field of its consumer_schema.
local host = ...
local consumers = {}
local found_by = setmetatable({}, { __mode = "k" })

function consumers.plugin(name) return host.only("the list of consumers", { conf_version = 1, plugin = name }) end

function consumers.find_consumer(plugin, field, value)
  local consumer = value ~= nil and host.find_credential(plugin, value, field) or nil
  if consumer then found_by[consumer] = { plugin, value } end
  return consumer, consumers.plugin(plugin)
end

function consumers.consumers_kv(plugin, _, field)
  return setmetatable({}, {
    __index = function(_, value) return (consumers.find_consumer(plugin, field, value)) end,
    __pairs = function() error("listing consumers is not available in gw", 2) end,
  })
end

function consumers.get_anonymous_consumer(name)
  local consumer = host.find_consumer(name)
  if consumer then return consumer, consumers.plugin() end
  return nil, nil, "failed to get anonymous consumer " .. name
end

function consumers.attach_consumer(ctx, consumer)
  host.authenticate(consumer.username, table.unpack(found_by[consumer] or {}))
  ctx.consumer = consumer
end

return host.only("apisix.consumer", consumers)

local host = ...

local function fill_in(value, complete)
  if type(value) ~= "table" or type(complete) ~= "table" then return end
  for key, item in pairs(complete) do
    if value[key] == nil then value[key] = item else fill_in(value[key], item) end
  end
end

-- Defaults go into `value` itself.
local function check(schema, value)
  local result, problem = host.check_schema(schema, value)
  if not result then return false, problem end
  fill_in(value, result[1])
  return true
end

return host.only("core.schema", {
  TYPE_CONSUMER = 1,
  TYPE_METADATA = 2,
  check = check,
  uri_def = { type = "string", pattern = [[^[^/]+://[^/\s]+]] },
  host_def = { type = "string", pattern = [[^\*?[0-9A-Za-z._:\[\]-]+$]] },
  ip_def = { { type = "string", format = "ip-range" } },
  method_schema = {
    type = "string",
    enum = { "GET", "POST", "PUT", "DELETE", "PATCH", "HEAD", "OPTIONS", "CONNECT", "TRACE", "PURGE" },
  },
})

local host, require = ...

local core = {
  sleep = host.sleep,
  empty_tab = {},
  version = { VERSION = host.apisix_version() },
  id = host.only("core.id", { gen_uuid_v4 = host.uuid }),
}
for name in ("ctx json log lrucache request response schema string table utils"):gmatch("%S+") do
  core[name] = require("apisix.core." .. name)
end

return host.only("core", core)

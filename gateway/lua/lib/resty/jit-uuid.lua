local host = ...

local uuid = host.only("resty.jit-uuid", { generate_v4 = host.uuid, seed = function() end })
getmetatable(uuid).__call = function() return host.uuid() end
return uuid

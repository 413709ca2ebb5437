local host = ...
local json = { null = host.null, array_mt = getmetatable(host.list), encode = host.encode_json }

function json.decode(text) return host.decode_json(text) end

-- Keys are always sorted.
json.stably_encode = json.encode

function json.delay_encode(value, force)
  return setmetatable({}, {
    __tostring = function()
      local text, problem = json.encode(value, force)
      return text or "failed to encode: " .. problem
    end,
  })
end

return host.only("core.json", json)

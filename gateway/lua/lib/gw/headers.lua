-- Makes a table of lower-case headers answer to any spelling of their names.
local meta = {
  __index = function(headers, name)
    if type(name) ~= "string" then return nil end
    local lower = name:lower()
    return rawget(headers, lower) or rawget(headers, (lower:gsub("_", "-")))
  end,
}

return function(headers) return setmetatable(headers, meta) end

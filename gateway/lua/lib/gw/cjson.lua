-- Makes `cjson` or `cjson.safe`. `checked` turns a nil and its cause into what that module does with them.
local host = ...

return function(checked)
  local list_mark = getmetatable(host.list)
  local cjson = { null = host.null, empty_array = host.empty_array, array_mt = list_mark, empty_array_mt = list_mark }
  function cjson.encode(value) return checked(host.encode_json(value)) end
  function cjson.decode(text) return checked(host.decode_json(text)) end
  function cjson.new() return cjson end

  -- gw's JSON is the same either way for whoever parses it.
  local function accepted() end
  cjson.encode_escape_forward_slash, cjson.decode_array_with_array_mt = accepted, accepted
  cjson.encode_number_precision, cjson.encode_sparse_array = accepted, accepted
  return host.only("cjson", cjson)
end

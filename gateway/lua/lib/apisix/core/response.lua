local host = ...
local response = {}

function response.exit(code, ...)
  host.respond(code, ...)
  if type(code) == "number" then host.exit(code) end
end

function response.say(...) host.respond(nil, ...) end

-- Takes a table, or names and values in turn.
local function header_writer(write)
  return function(...)
    local given = { ... }
    if type(given[1]) == "table" then
      for name, value in pairs(given[1]) do write(name, value) end
    else
      for index = 1, select("#", ...), 2 do write(given[index], given[index + 1]) end
    end
  end
end
response.set_header = header_writer(function(name, value) ngx.header[name] = value end)
response.add_header = header_writer(host.add_response_header)

function response.get_upstream_status()
  return tonumber((host.variable("upstream_status") or ""):match("%d+$"))
end

function response.clear_header_as_body_modified()
  for name in ("Content-Length Content-Encoding Last-Modified ETag"):gmatch("%S+") do ngx.header[name] = nil end
end

local held = setmetatable({}, { __mode = "k" })

-- Gives the whole body with its last chunk. Until then the chunks are held back, unless `only_copy` is set.
function response.hold_body_chunk(ctx, only_copy, max_bytes)
  held[ctx] = held[ctx] or {}
  local body = held[ctx][ctx.conf_version] or { size = 0 }
  held[ctx][ctx.conf_version] = body
  if body.is_given then return nil end

  local chunk, is_last = ngx.arg[1], ngx.arg[2]
  body[#body + 1], body.size = chunk, body.size + #chunk
  if is_last or max_bytes and body.size >= max_bytes then
    held[ctx][ctx.conf_version] = { is_given = true }
    return table.concat(body):sub(1, max_bytes or -1)
  end
  if not only_copy then ngx.arg[1] = nil end
  return nil
end

return host.only("core.response", response)

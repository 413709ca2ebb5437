local host = ...
local utils = { sleep = host.sleep }

function utils.gethostname() return host.process().hostname end
function utils.uri_safe_encode(path) return host.escape_uri(path, 0) end

-- Returns the text, no error, and how many variables had a value.
function utils.resolve_var(template, variables, escape)
  if template == nil then return nil, nil, 0 end
  local resolved = 0
  local text = ngx.re.gsub(template, [[(?<!\\)\$(?:\{\s*([^}?\s]+)\s*(?:\?\?\s*([^}]*?)\s*)?\}|(\w+))]], function(found)
    local value = variables[found[1] or found[3]] or found[2]
    if not value then return "" end
    resolved = resolved + 1
    return escape and escape(tostring(value)) or value
  end)
  return text, nil, resolved
end

return host.only("core.utils", utils)

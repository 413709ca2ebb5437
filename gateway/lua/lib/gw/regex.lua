-- ngx.re
local host = ...
local re = {}

local function run(subject, pattern, options, ctx, nth)
  local captures, after, from, to = host.regex_match(subject, pattern, options, ctx and ctx.pos, nth)
  if captures and ctx then ctx.pos = after end
  return captures, from, to
end

function re.match(subject, pattern, options, ctx, into)
  local captures = run(subject, pattern, options, ctx)
  if not (captures and into) then return captures end
  for key, text in pairs(captures) do into[key] = text end
  return into
end

function re.find(subject, pattern, options, ctx, nth)
  local _, from, to = run(subject, pattern, options, ctx, nth)
  return from, to
end

function re.gmatch(subject, pattern, options)
  local matches, index = host.regex_all(subject, pattern, options), 0
  return function()
    index = index + 1
    return matches[index]
  end
end

local function substitute(is_global)
  return function(subject, pattern, replacement, options)
    if type(replacement) ~= "function" then return host.regex_replace(subject, pattern, replacement, options, is_global) end
    local matches, starts = host.regex_all(subject, pattern, options)
    local text, parts, position = tostring(subject), {}, 1
    local count = is_global and #matches or math.min(#matches, 1)
    for index = 1, count do
      parts[index] = text:sub(position, starts[index] - 1) .. tostring(replacement(matches[index]))
      position = starts[index] + #matches[index][0]
    end
    return table.concat(parts) .. text:sub(position), count
  end
end
re.sub, re.gsub = substitute(false), substitute(true)

return host.only("ngx.re", re)

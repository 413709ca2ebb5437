local host = ...

local function split(subject, pattern, options, _, most)
  local matches, starts = host.regex_all(subject, pattern, options)
  local parts, position, pieces = {}, 1, 1
  for index, captures in ipairs(matches) do
    if most and most > 0 and pieces >= most then break end
    local after = starts[index] + #captures[0]
    if after > position and starts[index] <= #subject then
      parts[#parts + 1] = subject:sub(position, starts[index] - 1)
      for group = 1, #captures do parts[#parts + 1] = captures[group] or "" end
      position, pieces = after, pieces + 1
    end
  end
  parts[#parts + 1] = subject:sub(position)
  while not (most and most > 0) and #parts > 1 and parts[#parts] == "" do parts[#parts] = nil end
  return parts
end

return host.only("ngx.re", { split = split })

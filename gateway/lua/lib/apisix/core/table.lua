local host = ...
local tables = { setmetatable = setmetatable }
for name, standard in pairs(table) do tables[name] = standard end

function tables.new() return {} end
function tables.isempty(t) return next(t) == nil end
function tables.isarray(t) return tables.nkeys(t) == #t end

function tables.clear(t)
  for key in next, t do t[key] = nil end
end

function tables.nkeys(t)
  local count = 0
  for _ in next, t do count = count + 1 end
  return count
end

function tables.clone(t)
  local copy = {}
  for key, value in next, t do copy[key] = value end
  return copy
end

local function deepcopy(value, copies)
  if type(value) ~= "table" then return value end
  if copies[value] then return copies[value] end
  local copy = {}
  copies[value] = copy
  for key, item in next, value do copy[key] = deepcopy(item, copies) end
  return setmetatable(copy, getmetatable(value))
end
function tables.deepcopy(value) return deepcopy(value, {}) end

function tables.insert_tail(t, ...)
  table.move({ ... }, 1, select("#", ...), #t + 1, t)
  return #t
end

function tables.set(t, ...) table.move({ ... }, 1, select("#", ...), 1, t) end

function tables.try_read_attr(value, ...)
  for _, key in ipairs({ ... }) do
    if type(value) ~= "table" then return nil end
    value = value[key]
  end
  return value
end

function tables.array_find(list, wanted)
  for index, item in ipairs(list) do
    if item == wanted then return index end
  end
  return nil
end

-- Lists are replaced, and ngx.null removes a field.
function tables.merge(target, changes)
  for key, value in pairs(changes) do
    local old = target[key]
    if type(value) == "table" and type(old) == "table" and #old == 0 then
      tables.merge(old, value)
    elseif value == host.null then
      target[key] = nil
    else
      target[key] = value
    end
  end
  return target
end

function tables.deep_eq(a, b)
  if type(a) ~= "table" or type(b) ~= "table" then return a == b end
  for key, value in pairs(a) do
    if not tables.deep_eq(value, b[key]) then return false end
  end
  return tables.nkeys(a) == tables.nkeys(b)
end

function tables.pick(t, wanted)
  local picked = {}
  for key in pairs(wanted) do picked[key] = t[key] end
  return picked
end

return host.only("core.table", tables)

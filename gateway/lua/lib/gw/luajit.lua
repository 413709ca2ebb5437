-- APISIX runs LuaJIT, which is Lua 5.1 with extras. This gives Lua 5.4 what such code relies on.
local host = ...
local type, pairs, select, modf, tonumber, math_type = type, pairs, select, math.modf, tonumber, math.type

unpack, loadstring = table.unpack, load
function table.getn(t) return #t end
function math.pow(x, y) return x ^ y end
function math.log10(x) return math.log(x, 10) end
function math.ldexp(x, exponent) return x * 2.0 ^ exponent end

function table.maxn(t)
  local highest = 0
  for key in pairs(t) do
    if type(key) == "number" and key > highest then highest = key end
  end
  return highest
end

-- LuaJIT cuts a fraction off where it needs an integer. Lua 5.4 raises an error.
local function whole(value)
  if math_type(value) == "float" then return (modf(value)) end
  return value
end
host.whole = whole

local sub, format, random, date, unpack = string.sub, string.format, math.random, os.date, table.unpack
function string.sub(text, first, last) return sub(text, whole(first), whole(last)) end
function os.date(layout, time) return date(layout, whole(time)) end
function math.randomseed() end

function math.random(low, high)
  if high then return random(whole(low), whole(high)) end
  if low then return random(whole(low)) end
  return random()
end

function string.format(layout, ...)
  local values, count, has_float = { ... }, select("#", ...), false
  for index = 1, count do has_float = has_float or math_type(values[index]) == "float" end
  if not has_float then return format(layout, ...) end
  local index = 0
  for conversion in layout:gmatch("%%[^%a%%]*([%a%%])") do
    if conversion ~= "%" then index = index + 1 end
    if conversion:find("[cdiouxX]") then values[index] = whole(tonumber(values[index]) or values[index]) end
  end
  return format(layout, unpack(values, 1, count))
end

-- LuaJIT's operations on 32 bits, whose results are signed.
local host = ...
local floor = math.floor

local function unsigned(value) return floor(tonumber(value) % 0x100000000) end
local function signed(value) return ((value & 0xffffffff) ~ 0x80000000) - 0x80000000 end

local function folding(combine)
  return function(first, ...)
    local result = unsigned(first)
    for _, value in ipairs({ ... }) do result = combine(result, unsigned(value)) end
    return signed(result)
  end
end

local function shifting(shift)
  return function(value, count) return signed(shift(unsigned(value), unsigned(count) & 31)) end
end

return host.only("bit", {
  tobit = folding(),
  band = folding(function(a, b) return a & b end),
  bor = folding(function(a, b) return a | b end),
  bxor = folding(function(a, b) return a ~ b end),
  bnot = function(value) return signed(~unsigned(value)) end,
  lshift = shifting(function(value, count) return value << count end),
  rshift = shifting(function(value, count) return value >> count end),
  arshift = shifting(function(value, count) return signed(value) // (1 << count) end),
  rol = shifting(function(value, count) return value << count | value >> 32 - count end),
  ror = shifting(function(value, count) return value >> count | value << 32 - count end),
  bswap = function(value) return (string.unpack("<i4", string.pack(">I4", unsigned(value)))) end,
  tohex = function(value, digits)
    digits = digits or 8
    return (digits < 0 and "%08X" or "%08x"):format(unsigned(value)):sub(-math.abs(digits))
  end,
})

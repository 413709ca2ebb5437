-- Makes resty.sha256 and its like.
local host = ...

return function(algorithm)
  local digest = {}
  function digest.new() return setmetatable({ parts = {} }, { __index = digest }) end
  function digest:final() return host.digest(algorithm, table.concat(self.parts)) end

  function digest:update(text)
    self.parts[#self.parts + 1] = text
    return true
  end

  function digest:reset()
    self.parts = {}
    return true
  end

  return host.only("resty." .. algorithm, digest)
end

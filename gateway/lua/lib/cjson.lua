local _, require = ...

return require("gw.cjson")(function(value, problem)
  if problem then error(problem, 0) end
  return value
end)

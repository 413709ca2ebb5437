-- On trial the operator's files are loaded a second time, and what they write must not reach the disk.
local open, output = io.open, io.output
local NOWHERE = "/dev/null"

function io.open(path, mode)
  if type(mode) ~= "string" or mode:find("^r") then return open(path, "r") end
  return open(NOWHERE, mode)
end

function io.output(file) return output(type(file) == "string" and NOWHERE or file) end

function os.remove() return true end
os.rename = os.remove

io.stdout = output(NOWHERE)
io.stderr = io.stdout

local host = ...
local strings = { decode_args = host.decode_args, encode_args = host.encode_args }

function strings.find(text, wanted, from) return string.find(text, wanted, from or 1, true) end
function strings.has_prefix(text, prefix) return text:sub(1, #prefix) == prefix end
function strings.has_suffix(text, suffix) return suffix == "" or text:sub(-#suffix) == suffix end

function strings.rfind_char(text, char, from)
  for index = from or #text, 1, -1 do
    if text:byte(index) == char:byte() then return index end
  end
  return nil
end

for name, standard in pairs(string) do strings[name] = strings[name] or standard end
return host.only("core.string", strings)

-- lua-resty-http's interface, over the gateway's pooled client. A response is read whole.
local host, require = ...
local any_spelling = require("gw.headers")
local client = {}
local meta = { __index = client }

function client.new() return setmetatable({ timeout = 0, origin = false, ssl_verify = true }, meta) end

function client:set_timeout(ms)
  self.timeout = ms
  return true
end

-- gw times the whole call.
function client:set_timeouts(connect, send, read) return self:set_timeout(math.max(connect or 0, send or 0, read or 0)) end

function client:request_uri(uri, params)
  local response, problem = host.http_request(uri, params, self.timeout)
  if not response then return nil, problem end
  any_spelling(response.headers)
  response.has_body = response.body ~= ""
  return response
end

function client:connect(options, port)
  if type(options) ~= "table" then options = { host = options, port = port } end
  self.origin = (options.scheme or "http") .. "://" .. options.host .. (options.port and ":" .. options.port or "")
  self.ssl_verify = options.ssl_verify ~= false
  return true
end

function client:request(params)
  if not self.origin then return nil, "closed" end
  local own = { ssl_verify = self.ssl_verify }
  for name, value in pairs(params or {}) do own[name] = value end
  local response, problem = self:request_uri(self.origin, own)
  if not response then return nil, problem end
  local unread = response.has_body and response.body or nil
  response.body = nil
  function response.body_reader()
    local chunk = unread
    unread = nil
    return chunk
  end
  function response.read_body() return response.body_reader() or "" end
  return response
end

function client.close() return 1 end
client.set_keepalive = client.close

return host.only("resty.http", client)

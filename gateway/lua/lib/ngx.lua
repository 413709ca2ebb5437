local host, require = ...
local ctx_module, only = require("gw.ctx"), host.only
local var, concat, select, tostring, floor = ctx_module.var, table.concat, select, tostring, math.floor

local ngx = {
  OK = 0, ERROR = -1, AGAIN = -2, DONE = -4, DECLINED = -5, null = host.null,
  STDERR = 0, EMERG = 1, ALERT = 2, CRIT = 3, ERR = 4, WARN = 5, NOTICE = 6, INFO = 7, DEBUG = 8,
  req = require("gw.request"),
  re = require("gw.regex"),
  shared = require("gw.shared"),
  print = host.print, exit = host.exit, sleep = host.sleep, now = host.now, get_phase = host.phase,
  encode_args = host.encode_args, decode_args = host.decode_args,
  escape_uri = host.escape_uri, unescape_uri = host.unescape_uri,
  encode_base64 = host.encode_base64, decode_base64 = host.decode_base64,
  hmac_sha1 = host.hmac_sha1, crc32_short = host.crc32, crc32_long = host.crc32, parse_http_time = host.parse_time,
}

for method in ("GET HEAD PUT POST DELETE OPTIONS PATCH TRACE"):gmatch("%S+") do ngx["HTTP_" .. method] = method end
for name, status in ([[CONTINUE 100 SWITCHING_PROTOCOLS 101 OK 200 CREATED 201 ACCEPTED 202 NO_CONTENT 204
  PARTIAL_CONTENT 206 SPECIAL_RESPONSE 300 MOVED_PERMANENTLY 301 MOVED_TEMPORARILY 302 SEE_OTHER 303 NOT_MODIFIED 304
  TEMPORARY_REDIRECT 307 PERMANENT_REDIRECT 308 BAD_REQUEST 400 UNAUTHORIZED 401 PAYMENT_REQUIRED 402 FORBIDDEN 403
  NOT_FOUND 404 NOT_ALLOWED 405 NOT_ACCEPTABLE 406 REQUEST_TIMEOUT 408 CONFLICT 409 GONE 410 UPGRADE_REQUIRED 426
  TOO_MANY_REQUESTS 429 CLOSE 444 ILLEGAL 451 INTERNAL_SERVER_ERROR 500 NOT_IMPLEMENTED 501 METHOD_NOT_IMPLEMENTED 501
  BAD_GATEWAY 502 SERVICE_UNAVAILABLE 503 GATEWAY_TIMEOUT 504 VERSION_NOT_SUPPORTED 505 INSUFFICIENT_STORAGE 507
]]):gmatch("(%S+) (%d+)") do ngx["HTTP_" .. name] = tonumber(status) end

ngx.var = setmetatable({}, {
  __index = function(_, name)
    local argument = type(name) == "string" and name:match("^arg_(.+)")
    if argument then return host.raw_argument(argument) end
    return var[name == "request_uri" and "real_request_uri" or name]
  end,
  __newindex = var,
})

local function dashed(name) return (name:gsub("_", "-")) end
ngx.header = setmetatable({}, {
  __index = function(_, name) return host.response_header(dashed(name)) end,
  __newindex = function(_, name, value) host.set_response_header(dashed(name), value) end,
})
ngx.resp = only("ngx.resp", { get_headers = function() return require("gw.headers")(host.response_headers()) end })

ngx.arg = setmetatable({}, {
  __index = function(_, index) return host.arg(index) end,
  __newindex = function(_, index, value) host.set_arg(index, value) end,
})

function ngx.say(...)
  host.print(...)
  return host.print("\n")
end

-- A reply goes out whole when its handler ends, so these only mark that there is one.
function ngx.send_headers() return host.print("") end
ngx.flush, ngx.eof = ngx.send_headers, ngx.send_headers

function ngx.redirect(uri, status)
  host.set_response_header("Location", uri)
  return host.exit(status or 302)
end

function ngx.log(level, ...)
  if not host.is_logged(level) then return end
  local parts = { ... }
  for index = 1, select("#", ...) do
    parts[index] = parts[index] == host.null and "null" or tostring(parts[index])
  end
  host.log(level, concat(parts))
end

function ngx.time() return floor(host.now()) end
function ngx.update_time() end
function ngx.today() return os.date("%Y-%m-%d") end
function ngx.localtime() return os.date("%Y-%m-%d %H:%M:%S") end
function ngx.utctime() return os.date("!%Y-%m-%d %H:%M:%S") end
function ngx.http_time(time) return os.date("!%a, %d %b %Y %H:%M:%S GMT", time) end
function ngx.cookie_time(time) return os.date("!%a, %d-%b-%y %H:%M:%S GMT", time) end

function ngx.md5_bin(text) return host.digest("md5", text) end
function ngx.sha1_bin(text) return host.digest("sha1", text) end
function ngx.md5(text) return host.to_hex(ngx.md5_bin(text)) end

local function timer(repeats)
  return function(delay, callback, ...)
    if type(callback) ~= "function" then error("a timer needs a function", 2) end
    local id, problem = host.start_timer(delay, repeats)
    if not id then return nil, problem end
    local args = table.pack(...)
    host.handlers[id] = function(_, premature) callback(premature, table.unpack(args, 1, args.n)) end
    return true
  end
end
ngx.timer = only("ngx.timer", { at = timer(false), every = timer(true) })

ngx.config = only("ngx.config", { subsystem = "http" })
ngx.worker = only("ngx.worker", {
  pid = function() return host.process().pid end,
  id = function() return host.process().id end,
  count = function() return host.process().count end,
  exiting = function() return host.process().exiting end,
})

local ngx_contexts = setmetatable({}, { __mode = "k" })
local properties = { status = host.status, headers_sent = host.headers_sent, is_subrequest = ngx.req.is_internal }
function properties.ctx()
  local ctx = ctx_module.current()
  local owner = ctx or coroutine.running()
  ngx_contexts[owner] = ngx_contexts[owner] or { api_ctx = ctx }
  return ngx_contexts[owner]
end

return setmetatable(ngx, {
  __index = function(_, key)
    if properties[key] then return properties[key]() end
    error("ngx." .. tostring(key) .. " is not available in gw", 2)
  end,
  __newindex = function(_, key, value)
    if key == "status" then return host.set_status(value) end
    error("ngx." .. tostring(key) .. " cannot be set in gw", 2)
  end,
})

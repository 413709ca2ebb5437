-- ngx.req
local host, require = ...
local any_spelling = require("gw.headers")

return host.only("ngx.req", {
  get_headers = function() return any_spelling(host.request_headers()) end,
  set_header = host.set_request_header,
  clear_header = function(name) host.set_request_header(name) end,
  get_method = function() return host.variable("request_method") end,
  set_method = host.set_method,
  set_uri = host.set_uri,
  get_uri_args = host.uri_args,
  set_uri_args = host.set_uri_args,
  read_body = function()
    local ok, problem = host.read_body()
    if not ok then error(problem, 2) end
  end,
  discard_body = function() host.set_body("") end,
  get_body_data = host.body_data,
  -- gw keeps no body in a file.
  get_body_file = function() return nil end,
  set_body_data = host.set_body,
  get_post_args = host.post_args,
  http_version = function() return tonumber(host.variable("server_protocol"):sub(6)) end,
  start_time = host.start_time,
  is_internal = function() return false end,
})

local host = ...
local req, variable, request_header = ngx.req, host.variable, host.request_header
local request = {
  headers = req.get_headers,
  get_method = req.get_method,
  get_http_version = req.http_version,
  get_uri_args = function() return req.get_uri_args() end,
}

function request.header(_, name) return request_header(name) end
function request.set_uri_args(_, args) req.set_uri_args(args) end
function request.get_ip() return variable("remote_addr") end
request.get_remote_client_ip = request.get_ip
function request.get_remote_client_port() return tonumber(variable("remote_port")) end
function request.get_scheme() return variable("scheme") end
function request.get_host() return variable("host") end
function request.get_port() return tonumber(variable("server_port")) end
function request.get_path() return variable("uri") end

-- APISIX 2 took no ctx here.
local function header_writer(write)
  return function(ctx, name, value)
    if type(ctx) == "string" then return write(ctx, name) end
    write(name, value)
  end
end
request.set_header, request.add_header = header_writer(host.set_request_header), header_writer(host.add_request_header)

function request.get_body(max_size)
  local ok, problem = host.read_body(max_size)
  if not ok then return nil, problem end
  return host.body_data()
end

function request.get_post_args()
  req.read_body()
  return req.get_post_args()
end

function request.get_json_request_body_table()
  local body, problem = request.get_body()
  if not body then return nil, { message = "could not get body: " .. (problem or "request body is empty") } end
  local value, bad_json = host.decode_json(body)
  if bad_json then return nil, { message = "could not parse JSON request body: " .. bad_json } end
  return value
end

return host.only("core.request", request)

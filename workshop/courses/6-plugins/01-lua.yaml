title: A plugin in Lua
explanation: |
  A function on one route is soon copied to ten. A **plugin** has a name, and a schema for its settings. One in Lua is
  written as for Apache APISIX, with a function for each **phase** of a request that it acts in.

  `needs-header.lua` is in your folder, and your gateway has loaded it, since `config.yaml` lists it. It lets
  everything through so far.
task: |
  Make it answer 400 when the header that `conf.header` names is missing. Run `gw workshop restart`, and enable it on
  route 1 for the header `X-Tenant`.
hints:
  - "`core.request.header(ctx, NAME)` gives a header, or `nil`."
  - In `access`, `return 400, { message = "…" }` ends the request. Returning nothing lets it go on.
  - "`gw plugin enable` and `gw plugin describe` know your plugin like any other."
solution:
  first: |
    cat > needs-header.lua <<'END'
    local core = require("apisix.core")

    local _M = {
      name = "needs-header", version = 0.1, priority = 2000,
      schema = {
        type = "object", required = { "header" },
        properties = { header = { type = "string" } },
      },
    }

    function _M.access(conf, ctx)
      if not core.request.header(ctx, conf.header) then
        return 400, { message = conf.header .. " is missing" }
      end
    end

    return _M
    END
  gw: |
    gw workshop restart
    gw plugin enable needs-header --route 1 --set header=X-Tenant
  curl: |
    curl -X PUT {{admin}}/apisix/admin/plugins/reload \
      -H "X-API-KEY: $GW_ADMIN_KEY"
    curl -X PATCH {{admin}}/apisix/admin/routes/1 \
      -H "X-API-KEY: $GW_ADMIN_KEY" \
      -d '{"plugins": {"needs-header": {"header": "X-Tenant"}}}'
afterword: |
  Try to enable it without a header: your schema refuses that. `gw plugin new NAME --lua` starts one with tests.
setup:
  rules:
    routes/1: { uri: /anything*, upstream: { nodes: { "httpbin:80": 1 } } }
    routes/2:
      { uri: /headers, upstream: { nodes: { "httpbin:80": 1 } }, plugins: { needs-header: { header: X-Region } } }
  files:
    needs-header.lua: |
      local core = require("apisix.core")

      local _M = {
        name = "needs-header", version = 0.1, priority = 2000,
        schema = {
          type = "object", required = { "header" },
          properties = { header = { type = "string" } },
        },
      }

      function _M.access(conf, ctx)
        -- Your code goes here.
      end

      return _M
    config.yaml: |
      # The settings of the workshop's gateway. After a change: gw workshop restart
      gw:
        plugin_files: [needs-header.lua]
      deployment:
        admin:
          admin_key:
            - { name: workshop, role: admin, key: "${{WORKSHOP_KEY}}" }
          allow_admin: ["${{WORKSHOP_ADMINS:=127.0.0.0/8}}"]
          admin_listen: { ip: "${{WORKSHOP_IP:=127.0.0.1}}", port: 9180 }
      plugin_attr:
        prometheus:
          export_addr: { ip: "${{WORKSHOP_IP:=127.0.0.1}}", port: 9091 }
check:
  - goal: Route 2, which has the plugin already, wants `X-Region`
    send: GET /headers
    expect: { status: 400 }
    cause: "`access` must return 400 when the header is missing."
  - send: GET /headers
    headers: { X-Region: north }
    expect: { status: 200 }
    cause: Take the header's name from `conf.header`, and return nothing when it is there.
  - goal: Route 1 wants `X-Tenant`
    send: GET /anything
    expect: { status: 400 }
    cause: Enable the plugin on route 1.
  - send: GET /anything
    headers: { X-Tenant: acme }
    expect: { status: 200 }
    cause: Its `header` should be `X-Tenant`.
  - goal: Your running gateway has the new code
    send: GET /anything
    live: true
    expect: { status: 400 }
    cause: Your gateway still runs the old file. Run `gw workshop restart`.
wrong_answers:
  - name: A fixed header name
    run: sed -i.bak 's/-- Your code.*/if not core.request.header(ctx, "X-Tenant") then return 400 end/' needs-header.lua
    reason: from `conf.header`
  - name: No restart
    run: |
      sed -i.bak 's/-- Your code.*/if not core.request.header(ctx, conf.header) then return 400 end/' needs-header.lua
      gw plugin enable needs-header --route 1 --set header=X-Tenant
    reason: Run `gw workshop restart`

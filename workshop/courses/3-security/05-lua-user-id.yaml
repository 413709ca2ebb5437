title: Passing on who it is
explanation: |
  The check knows who is calling, and the upstream needs to know too. That takes two steps: the check puts it in a header
  of its **answer**, and `forward-auth` copies the headers in `upstream_headers` to the request.

  Both routes are in `auth.yaml`.
task: |
  For `open-sesame`, have httpbin get the header `X-User-Id: ali`. Apply the file when you have changed it.
hints:
  - '`core.response.set_header("X-User-Id", "ali")` goes before the answer.'
  - "On route 1, `forward-auth` needs `upstream_headers: [X-User-Id]`."
solution:
  gw: |
    cat > auth.yaml <<'END'
    routes:
      - id: 1
        uri: /anything*
        upstream: { nodes: { "httpbin:80": 1 } }
        plugins:
          forward-auth:
            uri: http://gateway:9080/auth
            request_headers: [Authorization]
            upstream_headers: [X-User-Id]
      - id: auth
        uri: /auth
        plugins:
          serverless-pre-function:
            functions:
              - |
                return function(conf, ctx)
                  local core = require("apisix.core")
                  local token = core.request.header(ctx, "Authorization")
                  if token == "open-sesame" then
                    core.response.set_header("X-User-Id", "ali")
                    core.response.exit(200)
                  end
                  core.response.exit(403)
                end
    END
    gw apply -f auth.yaml --yes
  curl: |
    curl -X PATCH {{admin}}/apisix/admin/routes/auth \
      -H "X-API-KEY: $GW_ADMIN_KEY" -d '{
      "plugins": {"serverless-pre-function": {"functions": ["
        return function(conf, ctx)
          local core = require(\"apisix.core\")
          local token = core.request.header(ctx, \"Authorization\")
          if token == \"open-sesame\" then
            core.response.set_header(\"X-User-Id\", \"ali\")
            core.response.exit(200)
          end
          core.response.exit(403)
        end"]}}}'
    curl -X PATCH {{admin}}/apisix/admin/routes/1 \
      -H "X-API-KEY: $GW_ADMIN_KEY" -d '{
        "plugins": {"forward-auth": {"upstream_headers": ["X-User-Id"]}}
      }'
afterword: |
  The upstream can trust this header, since the gateway drops any that a client sends under that name.
setup:
  rules:
    routes/1:
      uri: /anything*
      upstream: { nodes: { "httpbin:80": 1 } }
      plugins:
        forward-auth: { uri: "http://gateway:9080/auth", request_headers: [Authorization] }
    routes/auth:
      uri: /auth
      plugins:
        serverless-pre-function:
          functions:
            - |
              return function(conf, ctx)
                local core = require("apisix.core")
                local token = core.request.header(ctx, "Authorization")
                if token == "open-sesame" then
                  core.response.exit(200)
                end
                core.response.exit(403)
              end
  files:
    auth.yaml: |
      routes:
        - id: 1
          uri: /anything*
          upstream: { nodes: { "httpbin:80": 1 } }
          plugins:
            forward-auth:
              uri: http://gateway:9080/auth
              request_headers: [Authorization]
        - id: auth
          uri: /auth
          plugins:
            serverless-pre-function:
              functions:
                - |
                  return function(conf, ctx)
                    local core = require("apisix.core")
                    local token = core.request.header(ctx, "Authorization")
                    if token == "open-sesame" then
                      core.response.exit(200)
                    end
                    core.response.exit(403)
                  end
check:
  - goal: "`/auth` names the user in its answer"
    send: GET /auth
    headers: { Authorization: open-sesame }
    expect: { status: 200, headers.X-User-Id: ali }
    cause: Set the header in the function, before it answers, and apply the file.
  - goal: httpbin gets that name, whatever the client claims
    send: GET /anything
    headers: { Authorization: open-sesame, X-User-Id: the-sultan }
    expect: { status: 200, json.headers.X-User-Id: ali }
    cause: On route 1, the `upstream_headers` of `forward-auth` must list `X-User-Id`.
  - admin: GET /apisix/admin/routes/1
    expect: { json.value.plugins.forward-auth.upstream_headers: { present: true } }
    cause: The name must come from the auth route's answer, through `upstream_headers`. A fixed header names every caller ali.
  - goal: Others still get 403
    send: GET /anything
    headers: { Authorization: open-barley }
    expect: { status: 403 }
wrong_answers:
  - name: Only the function changed
    run: |
      sed -i.bak 's/core.response.exit(200)/core.response.set_header("X-User-Id", "ali") &/' auth.yaml
      gw apply -f auth.yaml --yes
    reason: "`upstream_headers` of `forward-auth`"
  - name: A fixed header on the route
    run: |
      sed -i.bak 's/core.response.exit(200)/core.response.set_header("X-User-Id", "ali") &/' auth.yaml
      gw apply -f auth.yaml --yes
      gw plugin enable proxy-rewrite --route 1 --set headers.set.X-User-Id=ali
    reason: names every caller ali

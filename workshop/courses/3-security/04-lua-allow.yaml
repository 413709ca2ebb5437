title: A check in Lua
explanation: |
  The service that `forward-auth` asks can be a route of the same gateway. `serverless-pre-function` runs a few lines of
  Lua on a route, and they may answer by themselves.

  Route 1 now asks `/auth`. That route is written in `auth.yaml`, and so far refuses everybody.
task: |
  Change the function to answer 200 if `Authorization` is `open-sesame`, and 403 otherwise. Then:

      gw apply -f auth.yaml
hints:
  - "`core.response.exit(200)` answers, and ends the function."
  - Lua's test is `if token == "…" then … end`.
solution:
  gw: |
    cat > auth.yaml <<'END'
    routes:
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
            core.response.exit(200)
          end
          core.response.exit(403)
        end"]}}}'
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
                core.response.exit(403)
              end
  files:
    auth.yaml: |
      routes:
        - id: auth
          uri: /auth
          plugins:
            serverless-pre-function:
              functions:
                - |
                  return function(conf, ctx)
                    local core = require("apisix.core")
                    local token = core.request.header(ctx, "Authorization")
                    core.response.exit(403)
                  end
check:
  - goal: "`open-sesame` gets in"
    send: GET /anything
    headers: { Authorization: open-sesame }
    expect: { status: 200, json.url: { present: true } }
    cause: The function must answer 200 to it. Have you applied the file?
  - goal: Another word, or none, gets 403
    send: GET /anything
    headers: { Authorization: open-barley }
    expect: { status: 403 }
    cause: The function must end in 403 for all but the right word.
  - send: GET /anything
    expect: { status: 403 }
wrong_answers:
  - name: The file not applied
    run: sed -i.bak 's/exit(403)/exit(token == "open-sesame" and 200 or 403)/' auth.yaml
    reason: Have you applied the file
  - name: Any word will do
    run: |
      sed -i.bak 's/exit(403)/exit(token and 200 or 403)/' auth.yaml
      gw apply -f auth.yaml --yes
    reason: "403 for all but the right word"

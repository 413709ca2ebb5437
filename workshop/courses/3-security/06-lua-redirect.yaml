title: Off to the login page
explanation: |
  A person in a browser is better served by a login page than by a 403. `forward-auth` passes the status of a
  refusal on to the client, so the check can answer 302. It passes on only the headers listed in `client_headers`.
task: |
  In `auth.yaml`, send whoever has no `Authorization` header to `/login`, with a 302. A wrong word still gets 403.
hints:
  - A missing header is `nil`, so `if not token then` finds it. Set `Location`, and answer 302.
  - "On route 1, `forward-auth` needs `client_headers: [Location]`."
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
            client_headers: [Location]
      - id: auth
        uri: /auth
        plugins:
          serverless-pre-function:
            functions:
              - |
                return function(conf, ctx)
                  local core = require("apisix.core")
                  local token = core.request.header(ctx, "Authorization")
                  if not token then
                    core.response.set_header("Location", "/login")
                    core.response.exit(302)
                  end
                  core.response.exit(token == "open-sesame" and 200 or 403)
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
          if not token then
            core.response.set_header(\"Location\", \"/login\")
            core.response.exit(302)
          end
          core.response.exit(token == \"open-sesame\" and 200 or 403)
        end"]}}}'
    curl -X PATCH {{admin}}/apisix/admin/routes/1 \
      -H "X-API-KEY: $GW_ADMIN_KEY" \
      -d '{"plugins": {"forward-auth": {"client_headers": ["Location"]}}}'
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
                core.response.exit(token == "open-sesame" and 200 or 403)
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
                    core.response.exit(token == "open-sesame" and 200 or 403)
                  end
check:
  - goal: A request with no `Authorization` is sent to `/login`
    send: GET /anything
    expect: { status: 302, headers.Location: { matches: /login$ } }
    cause:
      status: The function must answer 302 when there is no token. Have you applied the file?
      headers.Location: The function must set `Location`, and `client_headers` must list it.
  - goal: A wrong word gets 403
    send: GET /anything
    headers: { Authorization: open-barley }
    expect: { status: 403 }
    cause: Redirect only when the header is missing.
  - goal: The right one gets in
    send: GET /anything
    headers: { Authorization: open-sesame }
    expect: { status: 200 }
wrong_answers:
  - name: Location not passed on
    run: |
      sed -i.bak 's|core.response.exit(|if not token then core.response.set_header("Location", "/login") &302) end &|' auth.yaml
      gw apply -f auth.yaml --yes
    reason: "`client_headers` must list it"
  - name: Every refusal redirected
    run: |
      sed -i.bak -e 's|core.response.exit(|core.response.set_header("Location", "/login") &|' -e 's/or 403/or 302/' auth.yaml
      gw apply -f auth.yaml --yes
      gw plugin enable forward-auth --route 1 --set 'client_headers=["Location"]'
    reason: only when the header is missing

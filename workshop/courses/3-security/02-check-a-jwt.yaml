title: Checking a JWT
explanation: |
  On a route, `jwt-auth` checks each token's signature and expiry, and finds its consumer. It needs no other service for that.

      token=$(curl -s '{{proxy}}/apisix/plugin/jwt/sign?key=ada-key')
      curl {{proxy}}/anything -H "Authorization: Bearer $token"
task: |
  Make route 1 demand a valid token. Try it with one, with none, and with a letter of it changed.
hints:
  - It goes on the route just as `key-auth` did, and needs no settings.
solution:
  gw: gw plugin enable jwt-auth --route 1
  curl: |
    curl -X PATCH {{admin}}/apisix/admin/routes/1 \
      -H "X-API-KEY: $GW_ADMIN_KEY" \
      -d '{"plugins": {"jwt-auth": {}}}'
afterword: |
  A token's middle part is plain base64: anybody can read it, but nobody can change it.
setup:
  rules:
    routes/1: { uri: /anything*, upstream: { nodes: { "httpbin:80": 1 } } }
    routes/sign: { uri: /apisix/plugin/jwt/sign, plugins: { public-api: {} } }
    consumers/ada: { plugins: { jwt-auth: { key: ada-key, secret: "only-ada-and-gw-know-{{secret}}" } } }
check:
  - goal: No token, or a forged one, gets 401
    send: GET /anything
    expect: { status: 401 }
    cause: The route needs `jwt-auth`.
  - send: GET /anything
    headers: { Authorization: Bearer eyJhbGciOiJIUzI1NiJ9.eyJrZXkiOiJhZGEta2V5In0.Zm9yZ2Vk }
    expect: { status: 401 }
  - goal: A fresh token gets in, as ada
    send: GET /apisix/plugin/jwt/sign?key=ada-key
    expect: { status: 200 }
    keep: { token: body }
    cause: The route that issues tokens must not demand a token itself. Put `jwt-auth` on route 1 alone.
  - send: GET /anything
    headers: { Authorization: "Bearer {{token}}" }
    expect: { status: 200, json.headers.X-Consumer-Username: ada }
    cause: Route 1 needs `jwt-auth`, and no other authentication plugin.
wrong_answers:
  - name: API keys instead
    run: gw plugin enable key-auth --route 1
    reason: needs `jwt-auth`
  - name: On every route
    run: gw global-rule create 1 --plugin jwt-auth
    reason: must not demand a token

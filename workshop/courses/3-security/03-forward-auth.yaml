title: Asking another service
explanation: |
  Your users may already live in a service of their own. `forward-auth` asks it about each request: a 2xx lets the
  request through, and any other answer goes to the client.

  The one here is `http://auth:8081/check`. It wants the client's `Authorization` header, and knows `Bearer ada-token`.
task: |
  Make route 1 ask that service. Try it:

      curl {{proxy}}/anything -H 'Authorization: Bearer ada-token'
hints:
  - The service's address goes in the plugin's `uri`.
  - It gets none of the client's headers but those listed in `request_headers`.
solution:
  gw: |
    gw plugin enable forward-auth --route 1 \
      --set uri=http://auth:8081/check \
      --set 'request_headers=["Authorization"]'
  curl: |
    curl -X PATCH {{admin}}/apisix/admin/routes/1 \
      -H "X-API-KEY: $GW_ADMIN_KEY" -d '{
        "plugins": {"forward-auth": {
          "uri": "http://auth:8081/check",
          "request_headers": ["Authorization"]
        }}
      }'
afterword: |
  If the service is down, nobody gets in. That is the safe way to fail.
setup:
  rules:
    routes/1: { uri: /anything*, upstream: { nodes: { "httpbin:80": 1 } } }
check:
  - goal: An unknown token gets the service's 401
    send: GET /anything
    headers: { Authorization: Bearer a-guess }
    expect: { status: 401 }
    cause: The route needs `forward-auth`, with `http://auth:8081/check` as its `uri`.
  - goal: Ada's token gets in
    send: GET /anything
    headers: { Authorization: Bearer ada-token }
    expect: { status: 200 }
    cause: The auth service gets `Authorization` only if `request_headers` lists it.
wrong_answers:
  - name: No header passed on
    run: gw plugin enable forward-auth --route 1 --set uri=http://auth:8081/check
    reason: "`request_headers` lists it"
  - name: The address without its path
    run: gw plugin enable forward-auth --route 1 --set uri=http://auth:8081
    reason: "`http://auth:8081/check`"

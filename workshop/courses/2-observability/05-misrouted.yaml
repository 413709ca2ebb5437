title: A request goes astray
explanation: |
  Orders work on the web, but the mobile app gets 404. It sends the header `X-Client: mobile`:

      curl {{proxy}}/anything/orders -H 'X-Client: mobile'

  `gw tap` shows requests as they pass, with the route and the node of each. `gw explain` says why a request takes the
  route that it does.
task: |
  Find the route that takes the app's orders astray, and switch it off. Leave the others working.
hints:
  - Give `gw explain` the same path and the same `-H` as curl.
  - Its line Route names the culprit, and Near misses the route that should have won.
solution:
  gw: |
    gw explain GET /anything/orders -H 'X-Client: mobile'
    gw route update 4 --status off
  curl: |
    curl -X POST {{admin}}/gw/explain \
      -H "X-API-KEY: $GW_ADMIN_KEY" -d '{
        "method": "GET", "url": "/anything/orders",
        "headers": [["X-Client", "mobile"]]
      }'
    curl -X PATCH {{admin}}/apisix/admin/routes/4 \
      -H "X-API-KEY: $GW_ADMIN_KEY" \
      -d '{"status": 0}'
afterword: |
  When you do not know what a client sends, leave `gw tap --status 4xx` running, and wait for it.
setup:
  rules:
    upstreams/api: { nodes: { "httpbin:80": 1 } }
    upstreams/web: { nodes: { "shop:8080": 1 } }
    routes/1: { uri: /about, upstream_id: web }
    routes/2: { uri: /anything/*, upstream_id: api }
    routes/3: { uri: /checkout, upstream_id: web, vars: [[http_x_client, ==, mobile]] }
    routes/4: { uri: /anything/or*, upstream_id: web, vars: [[http_x_client, ==, mobile]] }
    routes/5: { uri: /anything/orders, methods: [POST], upstream_id: api }
check:
  - goal: The app's orders reach httpbin
    explain: GET /anything/orders
    headers: { X-Client: mobile }
    expect: { upstream.source: upstreams/api }
    in_words: it goes to the upstream api
    cause: The route that `gw explain` names for this request is the one to switch off.
  - send: GET /anything/orders
    headers: { X-Client: mobile }
    expect: { status: 200 }
  - goal: The rest works as before
    send: GET /anything/else
    expect: { status: 200 }
  - send: GET /about
    expect: { status: 200 }
  - send: GET /checkout
    headers: { X-Client: mobile }
    expect: { status: 200 }

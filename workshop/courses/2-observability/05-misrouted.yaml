title: A request goes astray
explanation: |
  Orders work on the web, but the mobile app gets 404. It sends the header `X-Client: mobile`:

      curl {{proxy}}/anything/orders -H 'X-Client: mobile'

  `gw tap` shows requests as they pass, with the route and the node of each. `gw explain` says why a request takes the
  route that it does.
task: |
  Find the route that sends the app's orders to the wrong service, and switch it off. Leave the others working.
hints:
  - Give `gw explain` the same path and the same `-H` as curl.
  - The line Route names the route that won. Near misses has the route that should have won.
solution:
  gw: |
    gw explain GET /anything/orders -H 'X-Client: mobile'
    gw route disable 4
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
    send: GET /anything/orders
    headers: { X-Client: mobile }
    expect: { status: 200, json.url: { present: true } }
    cause: The request goes to the wrong service. `gw explain` tells you which route sends it there.
  - goal: The rest works as before
    send: GET /anything/else
    expect: { status: 200 }
    cause: &innocent This worked before. Switch its route on again.
  - send: GET /about
    expect: { status: 200 }
    cause: *innocent
  - send: GET /checkout
    headers: { X-Client: mobile }
    expect: { status: 200 }
    cause: *innocent
  - goal: The faulty route is still there, switched off
    admin: GET /apisix/admin/routes/4
    expect: { json.value.status: 0 }
    cause: Switch the route off, rather than delete it or add another, so that its owner can correct it.
symptoms_only: true
spoilers: [route 4, "route: 4", routes/4, /anything/or*]
wrong_answers:
  - name: The other mobile route off
    run: gw route disable 3
    reason: goes to the wrong service
  - name: Both mobile routes off
    run: gw route disable 3 4
    reason: Switch its route on again
  - name: The route deleted
    run: gw route delete 4 --yes
    reason: rather than delete it

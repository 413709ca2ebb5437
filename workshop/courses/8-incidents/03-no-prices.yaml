title: No prices
explanation: |
  A 502 has many causes, and a client cannot tell them apart. The gateway can. It writes what went wrong to its log,
  which `gw logs` prints and the UI shows under `O`.

  Prices come from the service at `pricing:7071`. It is running, and that address is right.
task: |
  Every request for a price fails. Find the cause, and fix it.
hints:
  - Read `gw logs`, and then `gw failures`, which adds the next step.
  - "`gw upstream describe pricing` shows how the gateway talks to the service."
solution:
  gw: |
    gw logs -n 5
    gw upstream update pricing --set scheme=http
  curl: |
    curl '{{admin}}/gw/logs?lines=5' -H "X-API-KEY: $GW_ADMIN_KEY"
    curl -X PATCH {{admin}}/apisix/admin/upstreams/pricing \
      -H "X-API-KEY: $GW_ADMIN_KEY" \
      -d '{"scheme": "http"}'
afterword: |
  The upstream's `scheme` was `https`, but that port speaks plain HTTP. The connection opened, and the TLS handshake
  failed. No certificate setting could have helped.
setup:
  rules:
    upstreams/shop: { nodes: { "shop:8080": 1 } }
    routes/home: { uri: /, upstream_id: shop }
    routes/about: { uri: /about, upstream_id: shop }
    routes/search: { uri: /anything/search, upstream: { nodes: { "httpbin:80": 1 } } }
    upstreams/pricing: { scheme: https, nodes: { "pricing:7071": 1 } }
    routes/price:
      uri: /api/price
      upstream_id: pricing
      plugins: { proxy-rewrite: { headers: { set: { X-Functions-Key: tea-function-key } } } }
  live_traffic:
    - { send: GET /, per_second: 2 }
    - { send: GET /about }
    - { send: GET /anything/search?q=tea }
    - { send: POST /api/price, body: '{"lines": [{"price": 12, "quantity": 2}]}', per_second: 2 }
check:
  - goal: The pricing service prices a cart
    send: POST /api/price
    body: '{"lines": [{"price": 10, "quantity": 3}]}'
    expect: { status: 200, json.priced_by: function }
    cause:
      json.priced_by: The shop's old pricing has no discount. The pricing service must answer.
      status: The request still fails. The gateway's log says why.
symptoms_only: true
spoilers: [tls, https, scheme]
wrong_answers:
  - name: Back to the shop's old pricing
    run: |
      gw route update price --upstream-id shop --plugin 'proxy-rewrite={"uri": "/price"}'
    reason: The pricing service must answer
  - name: More retries
    run: gw upstream update pricing --set retries=3
    reason: still fails

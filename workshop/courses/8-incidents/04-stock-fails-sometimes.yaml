title: It only fails sometimes
explanation: |
  A fault that comes and goes is hard to catch with curl. Look at many requests at once instead, and ask what the
  failed ones have in common. `gw tap` prints requests as they pass, and `gw doctor` judges the last few minutes.

  The stock service's team cannot be reached, so the fix has to be in the gateway. Keep as much of the service's
  capacity as you can.
task: |
  The stock level is missing on some page views, and back after a reload. Make `/stock` work every time.
hints:
  - Run `gw tap --route stock` for a few seconds, and compare the failed requests with the others. Ctrl-C ends it.
  - "`gw doctor` and `gw upstream describe stock` both show where the failures happen."
  - "`gw upstream update` with `--node` replaces the whole list. Give the flag once for each node to keep."
solution:
  gw: |
    gw upstream describe stock
    gw upstream update stock --node stock1:8091 --node stock3:8093
  curl: |
    curl {{admin}}/gw/traffic -H "X-API-KEY: $GW_ADMIN_KEY"
    curl -X PATCH {{admin}}/apisix/admin/upstreams/stock \
      -H "X-API-KEY: $GW_ADMIN_KEY" \
      -d '{"nodes": {"stock2:8092": null}}'
afterword: |
  One node of three answered 500. The gateway retries a failed connection on another node, but a 500 is an answer, so
  it goes to the client. A health check on the upstream would take such a node out by itself.
setup:
  rules:
    upstreams/shop: { nodes: { "shop:8080": 1 } }
    routes/home: { uri: /, upstream_id: shop }
    routes/about: { uri: /about, upstream_id: shop }
    routes/search: { uri: /anything/search, upstream: { nodes: { "httpbin:80": 1 } } }
    upstreams/stock: { nodes: { "stock1:8091": 1, "stock2:8092": 1, "stock3:8093": 1 } }
    routes/stock: { uri: /stock, upstream_id: stock }
  live_traffic:
    - { send: GET /, per_second: 2 }
    - { send: GET /about }
    - { send: GET /anything/search?q=tea }
    - { send: GET /stock, per_second: 4 }
check:
  - goal: Thirty requests in a row get the stock level
    send: GET /stock
    times: 30
    # A health check is a right answer too, and a new copy of the gateway would not have probed yet.
    live: true
    expect: { status: 200, json.in_stock: 42 }
    cause: Some requests still fail. What do the failed ones have in common?
  - goal: The service keeps all the capacity that it can
    explain: GET /stock
    expect: { upstream.nodes: { contains: "stock1:8091" } }
    cause: &healthy You took out a healthy node too. Keep every node that works.
  - explain: GET /stock
    expect: { upstream.nodes: { contains: "stock3:8093" } }
    cause: *healthy
symptoms_only: true
spoilers: [stock2, "one node"]
wrong_answers:
  - name: More retries
    run: gw upstream update stock --set retries=2
    reason: still fail
  - name: Only one node kept
    run: gw upstream update stock --node stock1:8091
    reason: a healthy node too

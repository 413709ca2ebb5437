title: One call in place of two
explanation: |
  The page fetches the cart, only to send it straight back for a price. On a phone, that second trip is slow.

  `pipeline-request` makes the trips instead. It calls its `nodes` in turn, posts each answer to the next, and returns
  the last. A node may be a route of this gateway, which is `gateway:9080`.
task: |
  Make `/api/checkout` get the cart from `http://shop:8080/checkout`, and return it priced by the function.
hints:
  - 'Add a route for exactly that path. `nodes` is a list such as `[{"url": "…"}, {"url": "…"}]`.'
  - The second node can be `http://gateway:9080/api/price`, a route that already has the function's key.
solution:
  gw: |
    gw route create checkout --uri /api/checkout \
      --plugin 'pipeline-request={"nodes": [
        {"url": "http://shop:8080/checkout"},
        {"url": "http://gateway:9080/api/price"}]}'
  curl: |
    curl -X PUT {{admin}}/apisix/admin/routes/checkout \
      -H "X-API-KEY: $GW_ADMIN_KEY" -d '{
        "uri": "/api/checkout",
        "plugins": {"pipeline-request": {"nodes": [
          {"url": "http://shop:8080/checkout"},
          {"url": "http://gateway:9080/api/price"}
        ]}}
      }'
afterword: |
  The page at {{proxy}} now makes one call. If a node answers with an error, the pipeline stops there, so an error page
  is never priced as a cart.
setup:
  rules:
    upstreams/shop: { nodes: { "shop:8080": 1 } }
    routes/shop: { uri: /*, upstream_id: shop }
    routes/api: { uri: /api*, upstream_id: shop, plugins: { proxy-rewrite: { regex_uri: ["^/api(.*)", "$1"] } } }
    routes/price:
      uri: /api/price
      plugins:
        azure-functions: { function_uri: "http://pricing:7071/api/price", authorization: { apikey: tea-function-key } }
check:
  - goal: One call gives the shop's cart, priced by the function
    send: GET /api/checkout
    expect: { status: 200, json.priced_by: function, json.total: 27, json.lines.0.item: Green tea }
    cause:
      status: Check the nodes' URLs and their order. The function needs its key, which the route `/api/price` adds.
      json.priced_by: The cart has to go on to the function, as the pipeline's second node.
  - goal: "`/api/price` still works for old clients"
    send: POST /api/price
    body: '{"lines": [{"price": 10, "quantity": 1}]}'
    expect: { status: 200, json.total: 9 }
wrong_answers:
  - name: The function called without its key
    run: |
      gw route create checkout --uri /api/checkout --plugin 'pipeline-request={"nodes": [
        {"url": "http://shop:8080/checkout"}, {"url": "http://pricing:7071/api/price"}]}'
    reason: needs its key
  - name: Priced by the shop
    run: |
      gw route create checkout --uri /api/checkout --plugin 'pipeline-request={"nodes": [
        {"url": "http://shop:8080/checkout"}, {"url": "http://shop:8080/price"}]}'
    reason: go on to the function

title: Pricing moves out
explanation: |
  The new pricing is a function, hosted in Azure's way, at `http://pricing:7071/api/price`. It gives this week's 10%
  off, and wants the key `tea-function-key`.

  `azure-functions` answers a route by calling a function, so that route needs no upstream. An exact path wins over any
  prefix, so the other routes can stay as they are.
task: |
  Add a route that has the function answer `/api/price`. Clients must not need its key. Then reload {{proxy}}
hints:
  - "`gw plugin describe azure-functions` lists its settings."
  - The address is `function_uri`, and the key is `authorization.apikey`.
solution:
  gw: |
    gw route create price --uri /api/price --plugin 'azure-functions={
      "function_uri": "http://pricing:7071/api/price",
      "authorization": {"apikey": "tea-function-key"}}'
  curl: |
    curl -X PUT {{admin}}/apisix/admin/routes/price \
      -H "X-API-KEY: $GW_ADMIN_KEY" -d '{
        "uri": "/api/price",
        "plugins": {"azure-functions": {
          "function_uri": "http://pricing:7071/api/price",
          "authorization": {"apikey": "tea-function-key"}
        }}
      }'
afterword: |
  Neither the shop nor its page was touched. If the function lets you down, switch this one route off.
setup:
  rules:
    upstreams/shop: { nodes: { "shop:8080": 1 } }
    routes/shop: { uri: /*, upstream_id: shop }
    routes/api: { uri: /api*, upstream_id: shop, plugins: { proxy-rewrite: { regex_uri: ["^/api(.*)", "$1"] } } }
check:
  - goal: The function prices the cart
    send: POST /api/price
    body: '{"lines": [{"price": 10, "quantity": 3}]}'
    expect: { status: 200, json.priced_by: function, json.total: 27 }
    cause:
      status: The route must match only `/api/price`. Check `function_uri` too, and the key in `authorization.apikey`.
      json.priced_by: It still goes to the shop. It needs a route of its own, for exactly `/api/price`.
  - goal: The shop still does the rest
    send: GET /api/checkout
    expect: { status: 200, json.lines: { type: array } }
    cause: The function's route must match only `/api/price`.
  - send: GET /
    expect: { status: 200, body: { contains: The Tea Shop } }
wrong_answers:
  - name: No key for the function
    run: |
      gw route create price --uri '/api/price' --plugin 'azure-functions={
        "function_uri": "http://pricing:7071/api/price"}'
    reason: "`authorization.apikey`"
  - name: All of the API
    run: |
      gw route create price --uri '/api/*' --plugin 'azure-functions={
        "function_uri": "http://pricing:7071/api/price", "authorization": {"apikey": "tea-function-key"}}'
    reason: must match only `/api/price`

title: An API under /api
explanation: |
  The shop's page calls `/api/checkout` and `/api/price`, but the shop knows them as `/checkout` and `/price`. Once the
  API has its own routes, you can move its parts one by one.

  `proxy-rewrite` changes a request on its way. Its `regex_uri` is a list of two: a pattern, and what replaces it.
task: |
  Add a route for `/api*` to the shop, which strips `/api` from the path. Keep the catch-all.
hints:
  - In the replacement, `$1` is what the pattern's first parentheses matched. Use single quotes in a shell.
  - '`["^/api(.*)", "$1"]` does it. `gw explain /api/checkout` shows the path that the shop would get.'
solution:
  gw: |
    gw route create api --uri '/api*' --upstream-id shop \
      --plugin 'proxy-rewrite={"regex_uri": ["^/api(.*)", "$1"]}'
  curl: |
    curl -X PUT {{admin}}/apisix/admin/routes/api \
      -H "X-API-KEY: $GW_ADMIN_KEY" -d '{
        "uri": "/api*", "upstream_id": "shop",
        "plugins": {"proxy-rewrite": {"regex_uri": ["^/api(.*)", "$1"]}}
      }'
afterword: |
  The page at {{proxy}} now has a cart, and says that the monolith priced it.
setup:
  rules:
    upstreams/shop: { nodes: { "shop:8080": 1 } }
    routes/shop: { uri: /*, upstream_id: shop }
check:
  - goal: "`/api/checkout` gives the cart"
    send: GET /api/checkout
    expect: { status: 200, json.lines: { type: array } }
    cause: The shop must get `/checkout`. Strip `/api` with `regex_uri`.
  - goal: "`/api/price` prices it"
    send: POST /api/price
    body: '{"lines": [{"price": 10, "quantity": 3}]}'
    expect: { status: 200, json.total: 30 }
    cause: The shop must get `/price`. Keep the rest of the path with `$1`.
  - goal: The page is still there
    send: GET /
    expect: { status: 200, body: { contains: The Tea Shop } }
wrong_answers:
  - name: No rewrite
    run: gw route create api --uri '/api*' --upstream-id shop
    reason: Strip `/api`
  - name: A fixed path
    run: |
      gw route create api --uri '/api*' --upstream-id shop --plugin 'proxy-rewrite={"uri": "/checkout"}'
    reason: Keep the rest of the path

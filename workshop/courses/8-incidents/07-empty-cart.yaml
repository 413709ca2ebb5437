title: The new app's cart is empty
explanation: |
  Some failures belong to no route, so no row turns red. `gw doctor` looks at all the recent traffic, and reports what
  keeps going wrong.

  Version 2 of the mobile app came out today, and nobody can change it before next week. Version 1 still works.
task: |
  In version 2 of the app, the cart is always empty. Give it the same cart as version 1 gets.
hints:
  - Run `gw doctor`, or watch `gw tap --status 4xx`. Ignore the scanner that looks for WordPress.
  - A route can have several paths. `gw route update` takes `--uri` more than once.
solution:
  gw: |
    gw failures --status 404
    gw route update cart --uri /api/cart --uri /api/v2/basket
  curl: |
    curl {{admin}}/gw/doctor -H "X-API-KEY: $GW_ADMIN_KEY"
    curl -X PATCH {{admin}}/apisix/admin/routes/cart \
      -H "X-API-KEY: $GW_ADMIN_KEY" \
      -d '{"uri": null, "uris": ["/api/cart", "/api/v2/basket"]}'
afterword: |
  The new app called a path that no route had. The shop's own logs could never have shown that, since the gateway
  answered 404 itself.
setup:
  rules:
    upstreams/shop: { nodes: { "shop:8080": 1 } }
    routes/home: { uri: /, upstream_id: shop }
    routes/about: { uri: /about, upstream_id: shop }
    routes/search: { uri: /anything/search, upstream: { nodes: { "httpbin:80": 1 } } }
    routes/cart: { uri: /api/cart, upstream_id: shop, plugins: { key-auth: {}, proxy-rewrite: { uri: /checkout } } }
    consumers/ada: { plugins: { key-auth: { key: ada-key } } }
  traffic:
    - { send: GET /api/v2/basket, headers: &new { apikey: ada-key, User-Agent: tea-app/2.0 }, times: 25 }
  live_traffic:
    - { send: GET /, per_second: 2 }
    - { send: GET /about }
    - { send: GET /anything/search?q=tea }
    - { send: GET /api/cart, headers: { apikey: ada-key, User-Agent: tea-app/1.9 } }
    - { send: GET /api/v2/basket, headers: *new, per_second: 2 }
    - { send: GET /wp-login.php, per_second: 0.1 }
check:
  - goal: Version 2 gets the cart
    send: GET /api/v2/basket
    headers: *new
    hidden: true
    expect: { status: 200, json.lines: { type: array } }
    cause: The app still gets no cart. What does it ask the gateway for?
  - goal: Version 1 still gets it
    send: GET /api/cart
    headers: { apikey: ada-key }
    expect: { status: 200, json.lines: { type: array } }
    cause: Most customers still have version 1. Keep its path too.
  - goal: No protection was lost
    send: GET /api/v2/basket
    hidden: true
    expect: { status: 401 }
    cause: A cart needs the customer's key, in version 2 as well.
  - send: GET /api/{{mark}}
    headers: { apikey: ada-key }
    expect: { status: 404 }
    cause: The route matches far more than the app needs. List the exact paths.
symptoms_only: true
spoilers: [basket, /v2, no route matches]
wrong_answers:
  - name: The path replaced
    run: gw route update cart --uri /api/v2/basket
    reason: Keep its path too
  - name: A catch-all
    run: gw route update cart --uri '/*'
    reason: List the exact paths
  - name: A second route without the key check
    run: |
      gw route create new --uri /api/v2/basket --upstream-id shop --plugin 'proxy-rewrite={"uri": "/checkout"}'
    reason: needs the customer's key

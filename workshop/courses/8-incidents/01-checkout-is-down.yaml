title: Checkout is down
explanation: |
  You are on call for the Tea Shop. In each lesson of this course something is broken, and customers keep sending
  requests while you look. The check shows only what a customer sees. Finding the cause is up to you.

  Start in the UI: press `u`. The list of routes is live, and a failing route is red.

  The shop's pages and its cart are all served by `shop:8080`.
task: |
  Customers cannot check out. The rest of the shop works. Find the cause, and fix it.
hints:
  - In the UI, select the red route and press Enter. `F` lists the recent failures, each with its cause.
  - In the shell, `gw failures` has the same list. It names the object to correct.
  - Compare the address that fails with the one that the working routes use.
solution:
  gw: |
    gw failures
    gw upstream update cart --node shop:8080
  curl: |
    curl {{admin}}/gw/failures -H "X-API-KEY: $GW_ADMIN_KEY"
    curl -X PUT {{admin}}/apisix/admin/upstreams/cart \
      -H "X-API-KEY: $GW_ADMIN_KEY" \
      -d '{"nodes": {"shop:8080": 1}}'
afterword: |
  The upstream `cart` had the wrong port. "Connection refused" means that the host is there, but nothing listens on
  that port. The 502 came from the gateway: the shop never saw these requests.
setup:
  rules:
    upstreams/shop: { nodes: { "shop:8080": 1 } }
    routes/home: { uri: /, upstream_id: shop }
    routes/about: { uri: /about, upstream_id: shop }
    routes/search: { uri: /anything/search, upstream: { nodes: { "httpbin:80": 1 } } }
    upstreams/cart: { nodes: { "shop:8000": 1 } }
    routes/checkout: { uri: /checkout, upstream_id: cart, plugins: { key-auth: {} } }
    consumers/ada: { plugins: { key-auth: { key: ada-key } } }
  live_traffic:
    - { send: GET /, per_second: 2 }
    - { send: GET /about }
    - { send: GET /anything/search?q=tea }
    - { send: GET /checkout, headers: { apikey: ada-key }, per_second: 2 }
check:
  - goal: A customer can check out
    send: GET /checkout
    headers: { apikey: ada-key }
    expect: { status: 200, json.lines.0.item: Green tea }
    cause:
      json.lines.0.item: The answer must be the shop's real cart.
  - goal: No protection was lost
    send: GET /checkout
    expect: { status: 401 }
    cause: Checkout needed a key before, and must still need one.
symptoms_only: true
spoilers: [refused, "shop:8000", upstreams/cart]
wrong_answers:
  - name: A mock that hides the error
    run: gw plugin enable mocking --route checkout --set response_example=OK
    reason: the shop's real cart
  - name: A new route without the key check
    run: |
      gw route delete checkout --yes
      gw route create checkout --uri /checkout --upstream-id shop
    reason: must still need one

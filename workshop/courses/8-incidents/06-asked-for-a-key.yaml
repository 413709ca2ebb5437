title: Shoppers are asked for a key
explanation: |
  When a request gets an answer that its route could not give, it may have taken another route. `gw explain` follows a
  request through the rules without sending it, and says why each route won or lost.

  The Tea Shop's checkout is open to all. A new one is being tried by testers, who send `X-Beta: 1` and a key.
task: |
  Ordinary shoppers get 401 from `/checkout`. Let them in again.
hints:
  - Run `gw explain GET /checkout`. Which route wins, and why?
  - A route's `vars` are conditions on the request. `~=` means "is not", which a missing header satisfies too.
  - '`gw route edit ID` opens a route in your editor. The operator for "is" is `==`.'
solution:
  gw: |
    gw explain GET /checkout
    gw route update trial --set 'vars=[["http_x_beta", "==", "1"]]'
  curl: |
    curl -X POST {{admin}}/gw/explain \
      -H "X-API-KEY: $GW_ADMIN_KEY" \
      -d '{"method": "GET", "url": "/checkout"}'
    curl -X PATCH {{admin}}/apisix/admin/routes/trial \
      -H "X-API-KEY: $GW_ADMIN_KEY" \
      -d '{"vars": [["http_x_beta", "==", "1"]]}'
afterword: |
  The route `trial` took every request whose `X-Beta` was not 0, including those with no such header. Try a new
  condition with `gw explain` on a request that should **not** match it, too.
setup:
  rules:
    upstreams/shop: { nodes: { "shop:8080": 1 } }
    routes/home: { uri: /, upstream_id: shop }
    routes/about: { uri: /about, upstream_id: shop }
    routes/search: { uri: /anything/search, upstream: { nodes: { "httpbin:80": 1 } } }
    routes/checkout: { uri: /checkout, upstream_id: shop }
    routes/trial:
      uri: /checkout
      priority: 10
      vars: [[http_x_beta, "~=", "0"]]
      upstream: { nodes: { "httpbin:80": 1 } }
      plugins: { key-auth: {}, proxy-rewrite: { uri: /anything/new-checkout } }
    consumers/tester: { plugins: { key-auth: { key: tester-key } } }
  live_traffic:
    - { send: GET /, per_second: 2 }
    - { send: GET /about }
    - { send: GET /anything/search?q=tea }
    - { send: GET /checkout, per_second: 3 }
    - { send: GET /checkout, headers: { X-Beta: "1", apikey: tester-key }, per_second: 0.5 }
check:
  - goal: A shopper gets the usual checkout
    send: GET /checkout
    expect: { status: 200, json.lines: { type: array } }
    cause:
      json.lines: Shoppers now get the unfinished checkout. They must get the usual one.
  - goal: Nothing else has changed
    send: GET /checkout
    headers: { X-Beta: "1", apikey: tester-key }
    expect: { status: 200, json.url: { contains: new-checkout } }
    cause: The testers must still get the new checkout.
  - send: GET /checkout
    headers: { X-Beta: "1" }
    expect: { status: 401 }
    cause: The new checkout must still need a key.
symptoms_only: true
spoilers: [vars, "~=", trial]
wrong_answers:
  - name: The key check removed
    run: gw plugin remove key-auth --route trial
    reason: the unfinished checkout
  - name: The testers' route switched off
    run: gw route disable trial
    reason: must still get the new checkout

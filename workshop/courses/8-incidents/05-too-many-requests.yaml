title: A customer is turned away
explanation: |
  Not every incident is a 5xx. A gateway can do exactly what its rules say, and still turn the wrong people away.
  `gw consumer describe NAME` shows one customer's traffic and failures, and `gw usage` shows who sends how much.

  The Tea Shop promises each customer of its API 20 requests a minute, and no more.
task: |
  Mia makes only a few requests a minute, but most of them get 429. Give her what she was promised.
hints:
  - Compare the customers with `gw usage --by consumer --total`. Whose requests use up the quota?
  - "`gw route describe orders` shows the plugins that run, and where each comes from."
  - The `key` of `limit-count` decides whose requests are counted together.
solution:
  gw: |
    gw usage --by consumer --total
    gw plugin enable limit-count --service api --set key=consumer_name
  curl: |
    curl {{admin}}/gw/usage -H "X-API-KEY: $GW_ADMIN_KEY"
    curl -X PATCH {{admin}}/apisix/admin/services/api \
      -H "X-API-KEY: $GW_ADMIN_KEY" \
      -d '{"plugins": {"limit-count": {"key": "consumer_name"}}}'
afterword: |
  The quota counted by address, and all customers arrive from one, as they do behind a load balancer. So the crawler
  spent everybody's quota. It still gets 429 now, and it should.
setup:
  rules:
    upstreams/shop: { nodes: { "shop:8080": 1 } }
    routes/home: { uri: /, upstream_id: shop }
    routes/about: { uri: /about, upstream_id: shop }
    routes/search: { uri: /anything/search, upstream: { nodes: { "httpbin:80": 1 } } }
    services/api:
      upstream: { nodes: { "httpbin:80": 1 } }
      plugins: { key-auth: {}, limit-count: { count: 20, time_window: 60, rejected_code: 429 } }
    routes/orders: { uri: /anything/orders, service_id: api }
    consumers/mia: { plugins: { key-auth: { key: mia-key } } }
    consumers/noah: { plugins: { key-auth: { key: noah-key } } }
    consumers/crawler: { plugins: { key-auth: { key: crawler-key } } }
  traffic:
    - { send: GET /anything/orders, headers: { apikey: crawler-key }, times: 25 }
  live_traffic:
    - { send: GET /, per_second: 2 }
    - { send: GET /about }
    - { send: GET /anything/search?q=tea }
    - { send: GET /anything/orders, headers: { apikey: crawler-key }, per_second: 4 }
    - { send: GET /anything/orders, headers: { apikey: mia-key }, per_second: 0.2 }
    - { send: GET /anything/orders, headers: { apikey: noah-key }, per_second: 0.1 }
check:
  - goal: Mia gets in during a busy minute
    send: GET /anything/orders
    headers: { apikey: crawler-key }
    times: 20
    hidden: true
    expect: { status: 200 }
    cause: Another customer now gets fewer than the promised 20 requests.
  - send: GET /anything/orders
    headers: { apikey: mia-key }
    expect: { status: 200 }
    cause: She was refused on her first request of the minute.
  - goal: The promise holds for every customer
    send: GET /anything/orders
    headers: { apikey: noah-key }
    times: 20
    hidden: true
    expect: { status: 200 }
    cause: Mia was not the only one. Noah has the same trouble, so fix the cause for all.
  - send: GET /anything/orders
    headers: { apikey: noah-key }
    hidden: true
    expect: { status: 429 }
    cause: A customer's 21st request in a minute must still get 429.
symptoms_only: true
spoilers: [crawler, address, consumer_name]
wrong_answers:
  - name: The quota removed
    run: gw plugin remove limit-count --service api
    reason: must still get 429
  - name: A quota for Mia alone
    run: gw plugin enable limit-count --consumer mia --set count=20 --set time_window=60
    reason: fix the cause for all
  - name: The busy customer deleted
    run: gw consumer delete crawler --yes
    reason: fewer than the promised 20

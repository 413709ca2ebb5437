title: It worked an hour ago
explanation: |
  Most incidents begin with a change. Find out what fails, and then ask what has changed in that part. `gw history`
  lists every revision, and `gw history --revision N` shows what one did. The UI has them under `h`.

  Several people have changed the gateway today. Most of their changes were good ones.
task: |
  Prices worked earlier today, and now every request for one fails. Bring them back, and keep the others' work.
hints:
  - "`gw tap --route price` shows who refuses the requests: the gateway, or the service behind it."
  - "`gw route describe price` lists every object that the route uses. Has one of them changed?"
  - "`gw undo` takes a revision's number, and leaves later revisions alone."
solution:
  gw: |
    gw history plugin-config functions
    revision=$(gw history plugin-config functions -o yaml |
      sed -n 's/^- revision: //p' | head -1)
    gw undo "$revision" --yes
  curl: |
    revision=$(curl -s -H "X-API-KEY: $GW_ADMIN_KEY" \
      '{{admin}}/gw/history?kind=plugin_config' |
      grep -o '"revision":[0-9]*' | head -1)
    curl -X POST {{admin}}/gw/undo \
      -H "X-API-KEY: $GW_ADMIN_KEY" -d "{$revision}"
afterword: |
  Somebody set a header in the shared plugin config, and so replaced the header that held the service's key. The route
  itself never changed. The history is also the only place where the old key was still kept.
setup:
  rules:
    upstreams/shop: { nodes: { "shop:8080": 1 } }
    routes/home: { uri: /, upstream_id: shop }
    routes/about: { uri: /about, upstream_id: shop }
    routes/search: { uri: /anything/search, upstream: { nodes: { "httpbin:80": 1 } } }
    upstreams/pricing: { nodes: { "pricing:7071": 1 } }
    plugin_configs/functions:
      plugins: { proxy-rewrite: { headers: { set: { X-Functions-Key: tea-function-key } } } }
    routes/price: { uri: /api/price, upstream_id: pricing, plugin_config_id: functions }
  changes:
    - routes/price: { uri: /api/price, methods: [POST], upstream_id: pricing, plugin_config_id: functions }
    - plugin_configs/functions: { plugins: { proxy-rewrite: { headers: { set: { X-Shop: tea } } } } }
    - routes/about: { uri: /about, desc: Who we are, upstream_id: shop }
    - routes/checkout: { uri: /checkout, upstream_id: shop }
  live_traffic:
    - { send: GET /, per_second: 2 }
    - { send: GET /about }
    - { send: GET /anything/search?q=tea }
    - { send: POST /api/price, body: '{"lines": [{"price": 12, "quantity": 2}]}', per_second: 2 }
check:
  - goal: The pricing service prices a cart
    hidden: true
    send: POST /api/price
    body: '{"lines": [{"price": 10, "quantity": 3}]}'
    expect: { status: 200, json.priced_by: function }
    cause:
      json.priced_by: The shop's old pricing has no discount. The pricing service must answer.
      status: Requests for a price still fail. The latest change is not always the bad one.
  - goal: The others' work is still in place
    send: GET /checkout
    expect: { status: 200 }
    cause: &good You undid a good change too. `gw undo` takes your own undo back.
  - admin: GET /apisix/admin/routes/about
    expect: { json.value.desc: Who we are }
    cause: *good
  - admin: GET /apisix/admin/routes/price
    expect: { json.value.methods: { present: true } }
    cause: *good
symptoms_only: true
spoilers: [plugin config, plugin_config, X-Functions-Key]
wrong_answers:
  - name: The latest change undone
    run: gw undo --yes
    reason: not always the bad one
  - name: Back to the shop's old pricing
    run: |
      gw route update price --upstream-id shop --plugin 'proxy-rewrite={"uri": "/price"}'
    reason: The pricing service must answer

title: An upstream of its own
explanation: |
  Two routes now lead to httpbin, and each has its own copy of the address. When httpbin moves, somebody will forget
  one.

  An **upstream** can be an object of its own, with an id. It lists **nodes** that share the load, and routes point at
  it by `upstream_id`.
task: |
  Create an upstream with the node `httpbin:80`, and make routes 1 and 2 use it.
hints:
  - Start with `gw upstream create`, an id of your choice, and `--node`.
  - Then `gw route update` with `--upstream-id`, once for each route.
solution:
  gw: |
    gw upstream create 1 --node httpbin:80
    gw route update 1 --upstream-id 1
    gw route update 2 --upstream-id 1
  curl: |
    curl -X PUT {{admin}}/apisix/admin/upstreams/1 \
      -H "X-API-KEY: $GW_ADMIN_KEY" \
      -d '{"nodes": {"httpbin:80": 1}}'
    for id in 1 2; do
      curl -X PATCH {{admin}}/apisix/admin/routes/$id \
        -H "X-API-KEY: $GW_ADMIN_KEY" \
        -d '{"upstream_id": "1", "upstream": null}'
    done
afterword: |
  Try to delete the upstream: the gateway refuses, and names the routes that need it.
setup:
  rules:
    routes/1: { uri: /anything*, upstream: { nodes: { "httpbin:80": 1 } } }
    routes/2: { uri: /headers, upstream: { nodes: { "httpbin:80": 1 } } }
check:
  - goal: Route 1 uses an upstream object
    explain: GET /anything
    expect: { upstream.source: { matches: ^upstreams/ } }
    in_words: its nodes come from an upstream, and not from the route
    keep: { shared: upstream.source }
    cause: Route 1 has no `upstream_id` yet.
  - goal: Route 2 uses the same one
    explain: GET /headers
    expect: { upstream.source: "{{shared}}" }
    in_words: its nodes come from {{shared}}
    cause: Give route 2 the same `upstream_id` as route 1.
  - goal: Both still reach httpbin
    send: GET /anything
    expect: { status: 200, json.url: { present: true } }
    cause: The upstream's node must be `httpbin:80`.
  - send: GET /headers
    expect: { status: 200 }
wrong_answers:
  - name: An upstream that no route uses
    run: gw upstream create 1 --node httpbin:80
    reason: no `upstream_id` yet
  - name: Only one route moved
    run: |
      gw upstream create 1 --node httpbin:80
      gw route update 1 --upstream-id 1
    reason: Give route 2 the same

title: A service
explanation: |
  Routes of one API share more than an address: later, they will share keys and limits too. A **service** holds what
  they share, an upstream and plugins. A route names it by `service_id`, and keeps only its own path.

  A setting on the route overrides the same setting on its service.
task: |
  Create a service that uses upstream 1. Make routes 1 and 2 use the service, and drop their own `upstream_id`.
hints:
  - "`gw service create` takes `--upstream-id`, and `gw route update` takes `--service`."
  - "`--unset upstream_id` removes that field from a route."
solution:
  gw: |
    gw service create 1 --upstream-id 1
    gw route update 1 --service 1 --unset upstream_id
    gw route update 2 --service 1 --unset upstream_id
  curl: |
    curl -X PUT {{admin}}/apisix/admin/services/1 \
      -H "X-API-KEY: $GW_ADMIN_KEY" \
      -d '{"upstream_id": "1"}'
    for id in 1 2; do
      curl -X PATCH {{admin}}/apisix/admin/routes/$id \
        -H "X-API-KEY: $GW_ADMIN_KEY" \
        -d '{"service_id": "1", "upstream_id": null}'
    done
afterword: |
  A request goes from a route to a service, then to an upstream, and then to a node. The service is optional, and the
  upstream may be written in the route.
setup:
  rules:
    upstreams/1: { nodes: { "httpbin:80": 1 } }
    routes/1: { uri: /anything*, upstream_id: "1" }
    routes/2: { uri: /headers, upstream_id: "1" }
check:
  - goal: Both routes belong to one service
    explain: GET /anything
    expect: { route.service: { present: true } }
    in_words: the route has a service
    keep: { service: route.service, first: route.id }
    cause: The route has no `service_id` yet.
  - explain: GET /headers
    expect: { route.service: "{{service}}" }
    in_words: this route has service {{service}} too
    keep: { second: route.id }
    cause: Give route 2 the same `service_id` as route 1.
  - goal: Neither has an upstream of its own
    admin: GET /apisix/admin/routes/{{first}}
    expect: &bare { json.value.upstream_id: { present: false }, json.value.upstream: { present: false } }
    cause: &wins The route's own upstream would win over the service's. Remove it.
  - admin: GET /apisix/admin/routes/{{second}}
    expect: *bare
    cause: *wins
  - goal: The service uses upstream 1
    explain: GET /anything
    expect: { upstream.source: upstreams/1 }
    in_words: its nodes come from upstream 1
    cause: Give the service the `upstream_id` 1, instead of its own copy of the address.
  - goal: Requests still reach httpbin
    send: GET /anything
    expect: { status: 200, json.url: { present: true } }
    cause: Upstream 1 must keep the node `httpbin:80`.
wrong_answers:
  - name: The routes keep their upstream
    run: |
      gw service create 1 --upstream-id 1
      for id in 1 2; do gw route update $id --service 1; done
    reason: own upstream would win
  - name: The service copies the address
    run: |
      gw service create 1 --upstream httpbin:80
      for id in 1 2; do gw route update $id --service 1 --unset upstream_id; done
    reason: instead of its own copy

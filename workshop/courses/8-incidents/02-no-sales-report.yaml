title: The report never loads
explanation: |
  A status code says that a request failed, but not where. For each request, the gateway also records where the time
  went: plugins, connecting, waiting for the first byte, and the body.

  The sales report is built anew for each request. Its team says that their service is healthy, and they are right.
task: |
  Since this morning, `/report` has only given errors. Make the report load again.
hints:
  - "`gw tap -v --route report` shows each request's timing. In the UI, `l` does. Which part takes the time?"
  - Every failure takes equally long. `gw route describe report` shows the route's settings and its upstream.
  - A setting on a route overrides the same setting on its upstream.
solution:
  gw: |
    gw failures -v
    gw route update report --unset timeout
  curl: |
    curl {{admin}}/gw/failures -H "X-API-KEY: $GW_ADMIN_KEY"
    curl -X PATCH {{admin}}/apisix/admin/routes/report \
      -H "X-API-KEY: $GW_ADMIN_KEY" \
      -d '{"timeout": null}'
afterword: |
  The report takes a second, and the route's own read timeout of 0.3 s overrode the upstream's 5 s. When failures all
  take the same time, look for a timeout of that length.
setup:
  rules:
    upstreams/shop: { nodes: { "shop:8080": 1 } }
    routes/home: { uri: /, upstream_id: shop }
    routes/about: { uri: /about, upstream_id: shop }
    routes/search: { uri: /anything/search, upstream: { nodes: { "httpbin:80": 1 } } }
    upstreams/reports: { nodes: { "httpbin:80": 1 }, timeout: { connect: 2, send: 2, read: 5 } }
    routes/report:
      uri: /report
      upstream_id: reports
      timeout: { connect: 2, send: 2, read: 0.3 }
      plugins: { proxy-rewrite: { uri: /delay/1 } }
  live_traffic:
    - { send: GET /, per_second: 2 }
    - { send: GET /about }
    - { send: GET /anything/search?q=tea }
    - { send: GET /report, per_second: 0.5 }
check:
  - goal: The report loads
    send: GET /report
    expect: { status: 200, json.url: { contains: /delay/1 } }
    in_words: the status is 200, and the body is the report
    cause:
      json.url: This is another page. The request must still reach the report.
  - goal: No protection was lost
    admin: GET /apisix/admin/routes/report
    # The route may have a limit of its own, or none.
    expect: { body: { matches: '^(?!.*"read":([6-9]|\d\d))' } }
    cause: &bounded The gateway must still give up on a stuck service within five seconds, as the upstream did before.
  - admin: GET /apisix/admin/upstreams/reports
    expect: { json.value.timeout.read: { at_most: 5 } }
    cause: *bounded
symptoms_only: true
spoilers: [read timeout, timed out, "0.3 s"]
wrong_answers:
  - name: A huge timeout
    run: gw route update report --set timeout.read=600
    reason: within five seconds
  - name: A faster page
    run: gw plugin enable proxy-rewrite --route report --set uri=/get
    reason: must still reach the report

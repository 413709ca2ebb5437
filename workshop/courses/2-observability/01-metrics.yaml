title: Metrics for every route
explanation: |
  All traffic passes the gateway, so it is the place to count it. The `prometheus` plugin counts requests, statuses,
  bytes and times, for Prometheus to collect.

  A plugin on each route would miss the next new one. A **global rule** has plugins that run for every request.
task: |
  Put `prometheus` in a global rule. Then send a request, and find it in the metrics:

      curl {{proxy}}/anything
      curl -s {{metrics}}/apisix/prometheus/metrics | grep _status
hints:
  - "`gw global-rule create` takes an id and `--plugin`."
  - The plugin needs no settings. It counts only the requests that come after it.
solution:
  gw: |
    gw global-rule create 1 --plugin prometheus
    curl {{proxy}}/anything
  curl: |
    curl -X PUT {{admin}}/apisix/admin/global_rules/1 \
      -H "X-API-KEY: $GW_ADMIN_KEY" \
      -d '{"plugins": {"prometheus": {}}}'
    curl {{proxy}}/anything
afterword: |
  The metrics have the same names as APISIX's, so its Grafana dashboards work. For a quick look with no Prometheus, press `o` in gw's UI.
setup:
  rules:
    routes/1: { uri: /anything*, upstream: { nodes: { "httpbin:80": 1 } } }
    routes/2: { uri: /status/*, upstream: { nodes: { "httpbin:80": 1 } } }
check:
  - goal: "`prometheus` runs for every request"
    explain: GET /anything
    expect: { plugins.prometheus.source: { matches: ^global_rules/ }, plugins.prometheus.result: { not: disabled } }
    in_words: prometheus runs, from a global rule
    cause: No global rule has the plugin.
  - goal: It has counted a request of yours
    metrics: apisix_http_status
    expect: { present: true }
    in_words: it has counted a request
    cause: Send a request through the gateway.
wrong_answers:
  - name: On one route
    run: gw plugin enable prometheus --route 1
    reason: No global rule
  - name: No request sent
    run: gw global-rule create 1 --plugin prometheus
    reason: Send a request

title: Logs to Loki
explanation: |
  Metrics say how many requests failed, and logs say which. `loki-logger` sends a line for each to Grafana Loki. It
  sends them in batches, a few seconds later, so that a slow Loki never holds a request up.

  Loki finds lines by their **labels**. Here, it is at `http://loki:3100`.
task: |
  Log every route's requests to Loki, with the label `job` set to `shop`. Send a few, and then see them with
  `gw workshop logs`.
hints:
  - It belongs in a global rule. `gw plugin describe loki-logger` lists its settings.
  - "`endpoint_addrs` is a list of URLs, and `log_labels` an object."
solution:
  gw: |
    gw global-rule create logs --plugin 'loki-logger={
      "endpoint_addrs": ["http://loki:3100"],
      "log_labels": {"job": "shop"}}'
  curl: |
    curl -X PUT {{admin}}/apisix/admin/global_rules/logs \
      -H "X-API-KEY: $GW_ADMIN_KEY" -d '{
        "plugins": {"loki-logger": {
          "endpoint_addrs": ["http://loki:3100"],
          "log_labels": {"job": "shop"}
        }}
      }'
afterword: |
  `gw workshop logs -o json` has the whole lines. Send an `apikey` header, and see what is logged in its place.
setup:
  rules:
    routes/1: { uri: /anything*, upstream: { nodes: { "httpbin:80": 1 } } }
    routes/2: { uri: /status/*, upstream: { nodes: { "httpbin:80": 1 } } }
check:
  - goal: A request on route 1 shows up in Loki, with its label
    send: GET /anything/{{mark}}
    expect: { status: 200 }
  - logs: /anything/{{mark}}
    expect: { count: { at_least: 1 }, labels.job: shop }
    in_words: a log line, with the label job=shop
    cause:
      count: The gateway needs `loki-logger`, with `http://loki:3100` in its `endpoint_addrs`.
      labels.job: Set the label in `log_labels`.
  - goal: So does one on route 2
    send: GET /status/503?{{mark}}
    expect: { status: 503 }
  - logs: /status/503?{{mark}}
    expect: { count: { at_least: 1 } }
    in_words: a log line
    cause: Put the plugin in a global rule, which covers every route.
  - goal: New routes will be logged too
    explain: GET /anything
    expect: { plugins.loki-logger.source: { matches: ^global_rules/ } }
    in_words: loki-logger runs from a global rule
    cause: A plugin on each route would miss the next new route. Put it in a global rule.
wrong_answers:
  - name: No label
    run: |
      gw global-rule create logs --plugin 'loki-logger={"endpoint_addrs": ["http://loki:3100"]}'
    reason: "`log_labels`"
  - name: On each route
    run: |
      for id in 1 2; do
        gw route update $id --plugin 'loki-logger={"endpoint_addrs": ["http://loki:3100"],
          "log_labels": {"job": "shop"}}'
      done
    reason: would miss the next new route

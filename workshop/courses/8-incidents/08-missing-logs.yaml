title: The logs have stopped
explanation: |
  A logger works after the client has its answer, so its faults turn no request red. They show in the gateway's own
  log, and in `gw doctor`.

  Every request should be logged to Loki, at `http://loki:3100`. `gw workshop logs` shows what has arrived there.
task: |
  The shop works, but the auditors say that no request is being logged. Get the logs flowing again.
hints:
  - Run `gw doctor`, and then `gw logs`. What does Loki answer?
  - "`gw global-rule describe audit` shows the logger's settings."
  - "`gw plugin describe loki-logger` says how `endpoint_addrs` and `endpoint_uri` make up the URL."
solution:
  gw: |
    gw logs -n 5
    gw plugin enable loki-logger --global-rule audit \
      --set 'endpoint_addrs=["http://loki:3100"]'
  curl: |
    curl '{{admin}}/gw/logs?lines=5' -H "X-API-KEY: $GW_ADMIN_KEY"
    curl -X PATCH {{admin}}/apisix/admin/global_rules/audit \
      -H "X-API-KEY: $GW_ADMIN_KEY" -d '{
        "plugins": {"loki-logger": {"endpoint_addrs": ["http://loki:3100"]}}
      }'
afterword: |
  The address had the push path in it, and the plugin added that path again. Loki answered 404, and the gateway dropped
  each batch. Those lines are lost, so alert on dropped logs in production.
setup:
  rules:
    upstreams/shop: { nodes: { "shop:8080": 1 } }
    routes/home: { uri: /, upstream_id: shop }
    routes/about: { uri: /about, upstream_id: shop }
    routes/search: { uri: /anything/search, upstream: { nodes: { "httpbin:80": 1 } } }
    global_rules/audit:
      plugins:
        loki-logger:
          endpoint_addrs: ["http://loki:3100/loki/api/v1/push"]
          log_labels: { job: audit }
          batch_max_size: 10
  live_traffic:
    - { send: GET /, per_second: 2 }
    - { send: GET /about }
    - { send: GET /anything/search?q=tea }
check:
  - goal: A request shows up in Loki, for the auditors
    send: GET /about?{{mark}}
    expect: { status: 200 }
  - logs: /about?{{mark}}
    expect: { count: { at_least: 1 }, labels.job: audit }
    cause:
      count: No line has arrived in Loki.
      labels.job: The auditors search by the label `job=audit`. Keep it.
  - goal: Every route is still logged
    explain: GET /anything/search
    expect: { plugins.loki-logger.source: { matches: ^global_rules/ } }
    cause: The logger must stay in a global rule.
symptoms_only: true
spoilers: [endpoint, /loki/api, dropped]
wrong_answers:
  - name: The logger removed, to silence the warning
    run: gw global-rule delete audit --yes
    reason: No line has arrived
  - name: A new logger without the label
    run: |
      gw global-rule delete audit --yes
      gw global-rule create audit --plugin 'loki-logger={"endpoint_addrs": ["http://loki:3100"]}'
    reason: "`job=audit`"

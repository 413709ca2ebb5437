title: Traces, for half the requests
explanation: |
  A **trace** follows one request through all the services that it touches. `opentelemetry` starts one, and passes its
  id upstream in `traceparent`. Traces are costly to keep, so a `sampler` picks which are recorded.

  All routes send their traces to the same collector. Settings that all routes share are the plugin's **metadata**.
task: |
  Send traces to the collector at `jaeger:4318`, and record one half of route 1's requests. Send a few, and then see
  them with `gw workshop traces`.
hints:
  - "`gw plugin-metadata create opentelemetry` takes `--set collector.address=…`."
  - The sampler's `name` is `trace_id_ratio`, and its `options.fraction` is 0.5.
solution:
  gw: |
    gw plugin-metadata create opentelemetry \
      --set collector.address=jaeger:4318
    gw plugin enable opentelemetry --route 1 \
      --set sampler.name=trace_id_ratio --set sampler.options.fraction=0.5
  curl: |
    curl -X PUT {{admin}}/apisix/admin/plugin_metadata/opentelemetry \
      -H "X-API-KEY: $GW_ADMIN_KEY" \
      -d '{"collector": {"address": "jaeger:4318"}}'
    curl -X PATCH {{admin}}/apisix/admin/routes/1 \
      -H "X-API-KEY: $GW_ADMIN_KEY" -d '{
        "plugins": {"opentelemetry": {"sampler":
          {"name": "trace_id_ratio", "options": {"fraction": 0.5}}}}
      }'
afterword: |
  Look at `Traceparent` in httpbin's answers: it ends in `01` for a recorded trace, and in `00` for the others.
setup:
  rules:
    routes/1: { uri: /anything*, upstream: { nodes: { "httpbin:80": 1 } } }
check:
  - goal: The gateway knows where the collector is
    admin: GET /apisix/admin/plugin_metadata/opentelemetry
    expect: { body: { contains: "jaeger:4318" } }
    in_words: the plugin's metadata has the address jaeger:4318
    cause: Set `collector.address` in the metadata of `opentelemetry`.
  - goal: httpbin gets a trace id with each request
    send: GET /anything/{{mark}}
    times: 400
    expect: { status: 200, json.headers.Traceparent: { present: true } }
    cause: "`opentelemetry` is not on the route."
  - goal: About 200 of 400 requests are recorded
    traces: /anything/{{mark}}
    # 4.5 standard deviations: a right answer fails once in about 200,000 checks.
    expect: { count: { at_least: 155, at_most: 245 } }
    in_words: about 200 traces
    cause: The sampler should be `trace_id_ratio`, with a `fraction` of 0.5. Without one, nothing is recorded.
wrong_answers:
  - name: Every request recorded
    run: |
      gw plugin-metadata create opentelemetry --set collector.address=jaeger:4318
      gw plugin enable opentelemetry --route 1 --set sampler.name=always_on
    reason: "`trace_id_ratio`"
  - name: Only the metadata
    run: gw plugin-metadata create opentelemetry --set collector.address=jaeger:4318
    reason: is not on the route

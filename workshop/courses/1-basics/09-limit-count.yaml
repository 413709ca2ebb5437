title: A quota
explanation: |
  One caller in a loop can take a service down. `limit-count` admits `count` requests in each `time_window` of seconds,
  and refuses the rest. Each answer's `X-RateLimit` headers say how much is left, and for how long.

  The check runs on a copy of your gateway, so it never uses up your quota.
task: |
  Allow one request a minute on route 1. Refuse the rest with 429 and the message `Slow down`. Try it twice:

      curl -i {{proxy}}/anything
hints:
  - "`gw plugin describe limit-count` lists its settings. `--set` can be given many times."
  - You need `count`, `time_window`, `rejected_code` and `rejected_msg`. Put the message in quotes.
solution:
  gw: |
    gw plugin enable limit-count --route 1 \
      --set count=1 --set time_window=60 \
      --set rejected_code=429 --set 'rejected_msg=Slow down'
  curl: |
    curl -X PATCH {{admin}}/apisix/admin/routes/1 \
      -H "X-API-KEY: $GW_ADMIN_KEY" -d '{
        "plugins": {"limit-count": {
          "count": 1, "time_window": 60,
          "rejected_code": 429, "rejected_msg": "Slow down"
        }}
      }'
afterword: |
  It counts by the client's address unless `key` names another variable, such as `consumer_name`.
setup:
  rules:
    routes/1: { uri: /anything*, upstream: { nodes: { "httpbin:80": 1 } } }
check:
  - goal: The first request passes, and its headers show a quota of one a minute
    send: GET /anything
    expect:
      status: 200
      headers.X-RateLimit-Limit: 1
      headers.X-RateLimit-Reset: { at_least: 59, at_most: 60 }
    cause:
      headers.X-RateLimit-Limit: The route needs `limit-count`, with a `count` of 1.
      headers.X-RateLimit-Reset: "`time_window` is in seconds, and must be 60."
  - goal: The second gets 429 and `Slow down`
    send: GET /anything
    expect: { status: 429, json.error_msg: { matches: "[Ss]low down" } }
    cause:
      status: The plugin refuses with 503 unless you set `rejected_code`.
      json.error_msg: Set the message in `rejected_msg`.
wrong_answers:
  - name: A window in minutes
    run: gw plugin enable limit-count --route 1 --set count=1 --set time_window=1
    reason: is in seconds
  - name: The default status
    run: gw plugin enable limit-count --route 1 --set count=1 --set time_window=60
    reason: unless you set `rejected_code`
  - name: No message
    run: gw plugin enable limit-count --route 1 --set count=1 --set time_window=60 --set rejected_code=429
    reason: "`rejected_msg`"

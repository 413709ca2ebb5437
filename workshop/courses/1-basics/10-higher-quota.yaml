title: More for one consumer
explanation: |
  Route 1 gives each consumer one request a minute. Jane pays for more.

  A limiter can be on a consumer too, and there it **replaces** the route's plugin of the same name, with all its
  settings. A consumer's plugin wins over its group's, then the route's, and then the service's.
task: |
  Give jane five requests a minute, wherever she calls from, and 429 after that. John stays at one. Their keys are
  `jane-key` and `john-key`.
hints:
  - "`gw plugin enable` takes `--consumer` as well as `--route`."
  - Her plugin inherits nothing from the route's. Set `time_window`, `rejected_code` and `key` again.
solution:
  gw: |
    gw plugin enable limit-count --consumer jane \
      --set count=5 --set time_window=60 --set rejected_code=429 \
      --set key=consumer_name
  curl: |
    curl -X PUT {{admin}}/apisix/admin/consumers/jane \
      -H "X-API-KEY: $GW_ADMIN_KEY" -d '{
        "plugins": {
          "key-auth": {"key": "jane-key"},
          "limit-count": {
            "count": 5, "time_window": 60,
            "rejected_code": 429, "key": "consumer_name"
          }
        }
      }'
afterword: |
  `gw explain /anything -H 'apikey: jane-key'` shows whose plugin runs, and which one it overrides.
setup:
  rules:
    routes/1:
      uri: /anything*
      upstream: { nodes: { "httpbin:80": 1 } }
      plugins:
        key-auth: {}
        limit-count: { count: 1, time_window: 60, rejected_code: 429, key: consumer_name }
    consumers/john: { plugins: { key-auth: { key: john-key } } }
    consumers/jane: { plugins: { key-auth: { key: jane-key } } }
check:
  - goal: Jane gets five requests a minute
    send: GET /anything
    headers: { apikey: jane-key }
    times: 5
    expect: { status: 200, headers.X-RateLimit-Reset: { at_least: 50, at_most: 60 } }
    cause:
      status: She needs her key, and a `limit-count` of her own with a `count` of 5.
      headers.X-RateLimit-Reset: Her `time_window` should be 60.
  - goal: Her sixth gets 429
    send: GET /anything
    headers: { apikey: jane-key }
    expect: { status: 429 }
    cause: Her own plugin needs `count` 5 and `rejected_code` 429.
  - goal: John still gets one
    send: GET /anything
    headers: { apikey: john-key }
    expect: { status: 200 }
  - send: GET /anything
    headers: { apikey: john-key }
    expect: { status: 429 }
    cause: The route's quota applies to every consumer. Leave it at 1, and give jane a `limit-count` of her own.
  - goal: Jane has one counter, wherever she calls from
    admin: GET /apisix/admin/consumers/jane
    expect: { json.value.plugins.limit-count: { matches: 'consumer_name|"key_type":"constant"' } }
    in_words: her limit-count counts by consumer
    cause: Without a `key`, she gets five requests for each address that she calls from. Count by `consumer_name`.
wrong_answers:
  - name: The route's quota raised
    run: gw plugin enable limit-count --route 1 --set count=5
    reason: Leave it at 1
  - name: Only the count and the window
    run: gw plugin enable limit-count --consumer jane --set count=5 --set time_window=60
    reason: "`rejected_code` 429"
  - name: Counted by address
    run: gw plugin enable limit-count --consumer jane --set count=5 --set time_window=60 --set rejected_code=429
    reason: each address that she calls from

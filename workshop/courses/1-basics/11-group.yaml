title: A quota for a group
explanation: |
  John and Jane Doe want to share one quota. A **consumer group** has plugins that run for all its members.

  `limit-count` keeps one counter for each value of its `key`. By default that is the client's address. With the key
  `consumer_group_id`, the whole group has one counter.
task: |
  Create the group `doe`, and put john and jane in it. Together they get three requests a minute, wherever they call
  from, and 429 after that.
hints:
  - "`gw group create doe` makes the group, and `gw plugin enable` takes `--group`."
  - "`gw consumer update john --group doe` puts john in."
solution:
  gw: |
    gw group create doe --plugin 'limit-count={
      "count": 3, "time_window": 60,
      "rejected_code": 429, "key": "consumer_group_id"}'
    gw consumer update john --group doe
    gw consumer update jane --group doe
  curl: |
    curl -X PUT {{admin}}/apisix/admin/consumer_groups/doe \
      -H "X-API-KEY: $GW_ADMIN_KEY" -d '{
        "plugins": {"limit-count": {
          "count": 3, "time_window": 60,
          "rejected_code": 429, "key": "consumer_group_id"
        }}
      }'
    curl -X PUT {{admin}}/apisix/admin/consumers/john \
      -H "X-API-KEY: $GW_ADMIN_KEY" -d '{
        "group_id": "doe", "plugins": {"key-auth": {"key": "john-key"}}
      }'
    curl -X PUT {{admin}}/apisix/admin/consumers/jane \
      -H "X-API-KEY: $GW_ADMIN_KEY" -d '{
        "group_id": "doe", "plugins": {"key-auth": {"key": "jane-key"}}
      }'
afterword: |
  With `consumer_name` as the key, a group is a price plan instead: the same quota for each member.
setup:
  rules:
    routes/1: { uri: /anything*, upstream: { nodes: { "httpbin:80": 1 } }, plugins: { key-auth: {} } }
    consumers/john: { plugins: { key-auth: { key: john-key } } }
    consumers/jane: { plugins: { key-auth: { key: jane-key } } }
    consumers/bob: { plugins: { key-auth: { key: bob-key } } }
check:
  - goal: John and Jane are in the group `doe`
    explain: GET /anything
    headers: { apikey: john-key }
    expect: { group: doe }
    cause: Create the group first, and then give john its id.
  - explain: GET /anything
    headers: { apikey: jane-key }
    expect: { group: doe }
    cause: Jane is not in it yet.
  - goal: John makes two requests, and Jane one
    send: GET /anything
    headers: { apikey: john-key }
    times: 2
    expect: { status: 200, headers.X-RateLimit-Limit: 3, headers.X-RateLimit-Reset: { at_least: 50, at_most: 60 } }
    cause: The group needs `limit-count`, with `count` 3 and `time_window` 60.
  - send: GET /anything
    headers: { apikey: jane-key }
    expect: { status: 200 }
  - goal: Then Jane gets 429
    send: GET /anything
    headers: { apikey: jane-key }
    expect: { status: 429 }
    cause: The group's plugin needs the `key` `consumer_group_id`, so that they share a counter, and `rejected_code` 429.
  - goal: Bob is not in the group, and still gets in
    send: GET /anything
    headers: { apikey: bob-key }
    expect: { status: 200 }
    cause: The quota belongs on the group, not on the route.
  # The check's requests all come from one address, so they cannot show this.
  - goal: They share the quota wherever they call from
    admin: GET /apisix/admin/consumer_groups/doe
    expect: { json.value.plugins.limit-count: { matches: 'consumer_group_id|"key_type":"constant"' } }
    in_words: the group's limit-count counts by group
    cause: It counts by the client's address, so each address gets three requests. Set `key` to `consumer_group_id`.
wrong_answers:
  - name: Counted by address
    run: |
      gw group create doe --plugin 'limit-count={
        "count": 3, "time_window": 60, "rejected_code": 429}'
      for name in john jane; do gw consumer update $name --group doe; done
    reason: each address gets three requests
  - name: Counted by consumer
    run: |
      gw group create doe --plugin 'limit-count={
        "count": 3, "time_window": 60, "rejected_code": 429, "key": "consumer_name"}'
      for name in john jane; do gw consumer update $name --group doe; done
    reason: so that they share a counter
  - name: A group with no members
    run: gw group create doe
    reason: give john its id

title: Who should pay
explanation: |
  Metrics are for trends, and may have gaps. A bill needs exact counts. gw keeps them on disk, by the hour, for
  each consumer, group and route, with no plugin.

  Three customers are on the free plan. One of them has just made far more requests than the others.
task: |
  Find out which with `gw usage`, and move that one from the group `free` to the group `paid`.
hints:
  - "`gw usage --by consumer --total` has a row for each."
  - "`gw consumer update` takes `--group`."
solution:
  gw: |
    gw usage --by consumer --total
    gw consumer update globex --group paid
  curl: |
    curl {{admin}}/gw/usage \
      -H "X-API-KEY: $GW_ADMIN_KEY"
    curl -X PUT {{admin}}/apisix/admin/consumers/globex \
      -H "X-API-KEY: $GW_ADMIN_KEY" -d '{
        "group_id": "paid", "plugins": {"key-auth": {"key": "globex-key"}}
      }'
afterword: |
  With `--since`, `--until` and `-o csv`, `gw usage` gives you the data for a month's bill.
setup:
  rules:
    routes/1: { uri: /anything*, upstream: { nodes: { "httpbin:80": 1 } }, plugins: { key-auth: {} } }
    consumer_groups/free: { plugins: {} }
    consumer_groups/paid: { plugins: {} }
    consumers/acme: { group_id: free, plugins: { key-auth: { key: acme-key } } }
    consumers/globex: { group_id: free, plugins: { key-auth: { key: globex-key } } }
    consumers/initech: { group_id: free, plugins: { key-auth: { key: initech-key } } }
  traffic:
    - { send: GET /anything, headers: { apikey: acme-key }, times: 12 }
    - { send: GET /anything, headers: { apikey: globex-key }, times: 70 }
    - { send: GET /anything, headers: { apikey: initech-key }, times: 5 }
check:
  - goal: Somebody is in the group `paid`
    admin: GET /apisix/admin/consumers
    expect: { body: { matches: '"group_id": ?"paid"' } }
    in_words: a consumer with the group_id paid
    cause: Nobody has been moved yet.
  - goal: The two light users are still on the free plan
    explain: GET /anything
    headers: { apikey: acme-key }
    expect: { group: free }
    cause: &light You moved a customer that makes few requests. Move it back, and look at `gw usage` again.
  - explain: GET /anything
    headers: { apikey: initech-key }
    expect: { group: free }
    cause: *light
  - goal: The heavy one pays, and keeps its key
    explain: GET /anything
    headers: { apikey: globex-key }
    expect: { group: paid }
    cause: The busiest customer must be in `paid`, with its old key. A PUT replaces the whole consumer, key included.
symptoms_only: true
spoilers: [globex]
wrong_answers:
  - name: A light user moved
    run: gw consumer update acme --group paid
    reason: makes few requests
  - name: The key lost
    run: |
      curl -s -X PUT {{admin}}/apisix/admin/consumers/globex -H "X-API-KEY: $GW_ADMIN_KEY" -d '{"group_id": "paid"}'
    reason: replaces the whole consumer

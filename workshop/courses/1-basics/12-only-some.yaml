title: Only some consumers
explanation: |
  A key says who somebody is. What they may do is another question, and `consumer-restriction` answers it. With a
  `whitelist`, it admits those on it and gives the others 403. A `blacklist` does the opposite.

  It needs a plugin such as `key-auth` to name the consumer first.
task: |
  Route 2, `/anything/admin*`, is for jane alone. Keep all other consumers out of it, but not out of route 1.
hints:
  - Enable `consumer-restriction` on route 2. A blacklist would let in whoever signs up tomorrow.
  - A list is set as JSON, in quotes, such as `--set 'whitelist=["jane"]'`.
solution:
  gw: |
    gw plugin enable consumer-restriction --route 2 \
      --set 'whitelist=["jane"]'
  curl: |
    curl -X PATCH {{admin}}/apisix/admin/routes/2 \
      -H "X-API-KEY: $GW_ADMIN_KEY" \
      -d '{"plugins": {"consumer-restriction": {"whitelist": ["jane"]}}}'
afterword: |
  Both routes match `/anything/admin`. The longer prefix wins.
setup:
  rules:
    routes/1: { uri: /anything*, upstream: { nodes: { "httpbin:80": 1 } }, plugins: { key-auth: {} } }
    routes/2: { uri: /anything/admin*, upstream: { nodes: { "httpbin:80": 1 } }, plugins: { key-auth: {} } }
    consumers/john: { plugins: { key-auth: { key: john-key } } }
    consumers/jane: { plugins: { key-auth: { key: jane-key } } }
    consumers/bob: { plugins: { key-auth: { key: bob-key } } }
check:
  - goal: John and Bob get 403 on `/anything/admin`
    send: GET /anything/admin
    headers: { apikey: john-key }
    expect: { status: 403 }
    cause: Route 2 needs `consumer-restriction`.
  - send: GET /anything/admin
    headers: { apikey: bob-key }
    expect: { status: 403 }
    cause: Use a `whitelist`, with only jane on it.
  - goal: Jane gets in
    send: GET /anything/admin
    headers: { apikey: jane-key }
    expect: { status: 200 }
    cause: The whitelist must have her name, `jane`, and not her key.
  - goal: John may still use route 1
    send: GET /anything
    headers: { apikey: john-key }
    expect: { status: 200 }
    cause: The restriction belongs on route 2 alone.
  - goal: A consumer who signs up tomorrow gets 403
    gw: consumer create {{mark}} --key-auth {{mark}}
    expect: { exit: 0 }
  - send: GET /anything/admin
    headers: { apikey: "{{mark}}" }
    expect: { status: 403 }
    cause: The check added a consumer to its copy of your gateway. A blacklist admits every new consumer, so use a whitelist.
wrong_answers:
  - name: A blacklist of the others
    run: gw plugin enable consumer-restriction --route 2 --set 'blacklist=["john", "bob"]'
    reason: A blacklist admits every new consumer
  - name: Her key on the list
    run: gw plugin enable consumer-restriction --route 2 --set 'whitelist=["jane-key"]'
    reason: not her key

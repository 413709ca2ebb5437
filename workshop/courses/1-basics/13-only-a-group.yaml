title: Only a group
explanation: |
  A list of names on each route goes stale as people come and go. `consumer-restriction` can compare something else
  with its lists, and its `type` says what. Then joining a group is all it takes.
task: |
  Admit the group `staff` to route 2, and nobody else. Jane and Bob are in it; John is not.
hints:
  - "`gw plugin describe consumer-restriction` lists the types."
  - Set `type` to `consumer_group_id`, and put `staff` on the whitelist in jane's place.
solution:
  gw: |
    gw plugin enable consumer-restriction --route 2 \
      --set type=consumer_group_id --set 'whitelist=["staff"]'
  curl: |
    curl -X PATCH {{admin}}/apisix/admin/routes/2 \
      -H "X-API-KEY: $GW_ADMIN_KEY" -d '{
        "plugins": {"consumer-restriction":
          {"type": "consumer_group_id", "whitelist": ["staff"]}}
      }'
setup:
  rules:
    routes/2:
      uri: /anything/admin*
      upstream: { nodes: { "httpbin:80": 1 } }
      plugins: { key-auth: {}, consumer-restriction: { whitelist: [jane] } }
    consumer_groups/staff: { plugins: {} }
    consumer_groups/customers: { plugins: {} }
    consumers/john: { group_id: customers, plugins: { key-auth: { key: john-key } } }
    consumers/jane: { group_id: staff, plugins: { key-auth: { key: jane-key } } }
    consumers/bob: { group_id: staff, plugins: { key-auth: { key: bob-key } } }
check:
  - goal: Bob and Jane get in
    send: GET /anything/admin
    headers: { apikey: bob-key }
    expect: { status: 200 }
    cause: The whitelist is compared with consumers' names, unless `type` says otherwise.
  - send: GET /anything/admin
    headers: { apikey: jane-key }
    expect: { status: 200 }
  - goal: John gets 403
    send: GET /anything/admin
    headers: { apikey: john-key }
    expect: { status: 403 }
  - goal: It is their group that lets them in
    admin: GET /apisix/admin/routes/2/plugins/consumer-restriction
    expect: { body: { contains: consumer_group_id } }
    in_words: the restriction goes by `consumer_group_id`
    cause: With a list of names, the next member of staff would be locked out.

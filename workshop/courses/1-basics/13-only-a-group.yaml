title: Only a group
explanation: |
  A list of names on each route goes stale as people come and go. `consumer-restriction` can compare something else
  with its lists, and its `type` says what. With a group on the list, each new member gets access at once.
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
    cause: The whitelist is compared with consumers' names, unless `type` says otherwise. It must name the group `staff`.
  - send: GET /anything/admin
    headers: { apikey: jane-key }
    expect: { status: 200 }
  - goal: John gets 403
    send: GET /anything/admin
    headers: { apikey: john-key }
    expect: { status: 403 }
  - goal: The whitelist names the group, and not its members
    admin: GET /apisix/admin/routes/2/plugins/consumer-restriction
    expect: { body: { contains: consumer_group_id } }
    in_words: the restriction goes by `consumer_group_id`
    cause: With a list of names, the next member of staff would be locked out. Set `type` to `consumer_group_id`.
  - admin: GET /apisix/admin/routes/2
    expect: { json.value.plugins.consumer-restriction.whitelist: { contains: staff } }
    cause: A blacklist admits every group that is not on it. Put `staff` on a whitelist.
wrong_answers:
  - name: Names instead of the group
    run: gw plugin enable consumer-restriction --route 2 --set 'whitelist=["jane", "bob"]'
    reason: the next member of staff
  - name: The group without its type
    run: gw plugin enable consumer-restriction --route 2 --set 'whitelist=["staff"]'
    reason: unless `type` says otherwise
  - name: A blacklist of customers
    run: |
      gw plugin remove consumer-restriction --route 2
      gw plugin enable consumer-restriction --route 2 --set type=consumer_group_id --set 'blacklist=["customers"]'
    reason: Put `staff` on a whitelist

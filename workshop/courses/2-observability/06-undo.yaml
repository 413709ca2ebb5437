title: Going back
explanation: |
  A minute ago, Acme's requests began to get 401. Something has changed, and you do not know their key to set it up
  again.

  gw records each change as a **revision**: when, by which admin key, and what differed. `gw undo` reverts one, as a
  new revision.
task: |
  Find the change with `gw history`, and undo it.
hints:
  - The latest revision deleted something. `gw history consumer acme` shows just that object's.
  - "`gw undo` takes the latest revision, or the number that you give it."
solution:
  gw: |
    gw history
    gw undo --yes
  curl: |
    curl {{admin}}/gw/history \
      -H "X-API-KEY: $GW_ADMIN_KEY"
    curl -X POST {{admin}}/gw/undo \
      -H "X-API-KEY: $GW_ADMIN_KEY" \
      -d '{}'
afterword: |
  Any revision can be undone, not only the last, unless its objects have changed since.
setup:
  rules:
    routes/1: { uri: /anything*, upstream: { nodes: { "httpbin:80": 1 } }, plugins: { key-auth: {} } }
    consumers/acme: { desc: Our biggest customer, plugins: { key-auth: { key: "acme-{{secret}}" } } }
  changes:
    - routes/2: { uri: /uuid, upstream: { nodes: { "httpbin:80": 1 } } }
    - consumers/acme: null
check:
  - goal: Acme is back
    admin: GET /apisix/admin/consumers/acme
    expect: { status: 200 }
    cause: The history says what became of it.
  - goal: Its old key works
    send: GET /anything
    headers: { apikey: "acme-{{secret}}" }
    expect: { status: 200, json.headers.X-Consumer-Username: acme }
    cause: A new consumer is not the old one. Delete it, and undo the first deletion by its number.
  - goal: The change before it is still in place
    send: GET /uuid
    expect: { status: 200 }

title: Going back
explanation: |
  A minute ago, Acme's requests began to get 401. Something has changed, and you do not know their key, so you
  cannot simply set it again.

  gw records each change as a **revision**: when, by which admin key, and what differed. `gw undo` reverts one, as a
  new revision.
task: |
  Find the change with `gw history`, and undo it.
hints:
  - The latest revision deleted something. `gw history consumer acme` shows only that consumer's changes.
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
  - goal: Acme's key works again
    send: GET /anything
    headers: { apikey: "acme-{{secret}}" }
    hidden: true
    expect: { status: 200, json.headers.X-Consumer-Username: acme }
    cause:
      status: The gateway does not know Acme's old key. Only undoing the right revision brings it back.
      json.headers.X-Consumer-Username: The route now lets everybody in. It must still ask for a key.
  - goal: Other changes are still in place
    send: GET /uuid
    expect: { status: 200 }
    cause: You undid a good change too. `gw undo` takes your own undo back.
spoilers: ["acme-{{secret}}", delet]
wrong_answers:
  - name: A new consumer of that name
    run: gw consumer create acme --key-auth a-new-key
    reason: does not know Acme's old key
  - name: The route opened to all
    run: gw plugin remove key-auth --route 1
    reason: must still ask for a key

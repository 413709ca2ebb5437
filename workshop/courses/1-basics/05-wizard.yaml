title: The terminal UI
explanation: |
  "Upstream 1" will mean nothing in a month. Most objects can have a `name` too.

  Press `u` to open the terminal UI, or run `gw` with no command in the shell. The number keys choose a kind of object, the footer shows
  the keys that work, and each change shows its diff before it is made.
task: |
  In the UI, edit upstream 1 with the wizard, and name it `httpbin`.
hints:
  - "`2` shows the upstreams, and `e` edits the selected one."
  - Tab moves to the field Name. Enter leads to the review, Enter again makes the change, and `q` quits.
solution:
  gw: gw upstream update 1 --name httpbin
  curl: |
    curl -X PATCH {{admin}}/apisix/admin/upstreams/1 \
      -H "X-API-KEY: $GW_ADMIN_KEY" \
      -d '{"name": "httpbin"}'
afterword: |
  In the UI, `L` shows the gw command and the curl call for each change that you made.
setup:
  rules:
    upstreams/1: { nodes: { "httpbin:80": 1 } }
    services/1: { upstream_id: "1" }
    routes/1: { uri: /anything*, service_id: "1" }
check:
  - goal: Upstream 1 is called `httpbin`
    admin: GET /apisix/admin/upstreams/1
    expect: { json.value.name: httpbin }
    cause: Set the upstream's Name. The UI makes a change only when you press Enter in its review.
  - goal: Requests still reach httpbin
    send: GET /anything
    expect: { status: 200 }
wrong_answers:
  - name: The route gets the name
    run: gw route update 1 --name httpbin
    reason: Set the upstream's Name

title: An object as JSON
explanation: |
  Under every form and flag is a JSON object, the same one that Apache APISIX has. A form shows the common fields, and
  the raw object has them all.

  In the UI, `J` opens the selected object as JSON in your `$EDITOR`, and `E` as YAML.
task: |
  In the UI, open service 1 as JSON, and give it the `name` `echo`.
hints:
  - "`3` shows the services. If your editor is vi: `i` to type, then Esc and `:wq`."
  - 'Add `"name": "echo",` after the first `{`. Save, leave the editor, and press Enter in the review.'
solution:
  gw: gw service update 1 --name echo
  curl: |
    curl -X PATCH {{admin}}/apisix/admin/services/1 \
      -H "X-API-KEY: $GW_ADMIN_KEY" \
      -d '{"name": "echo"}'
afterword: |
  `gw service edit 1` does the same from a shell. From here on, use whichever you like: the UI, gw commands or curl.
setup:
  rules:
    upstreams/1: { name: httpbin, nodes: { "httpbin:80": 1 } }
    services/1: { upstream_id: "1" }
    routes/1: { uri: /anything*, service_id: "1" }
check:
  - goal: Service 1 is called `echo`
    admin: GET /apisix/admin/services/1
    expect: { json.value.name: echo }
    cause: Set `name` on service 1. Save the file, leave the editor, and then press Enter in the review.
  - goal: Requests still reach httpbin
    send: GET /anything
    expect: { status: 200 }
wrong_answers:
  - name: The name goes in the description
    run: gw service update 1 --set desc=echo
    reason: Set `name` on service 1

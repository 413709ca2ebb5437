title: Only some methods
explanation: |
  Some callers may read, but not write. In `consumer-restriction`, `allowed_by_methods` is a list of entries, each with
  a `user` and that user's `methods`. A consumer with no entry may use any method.
task: |
  On route 1, let john use GET and nothing else. Jane may go on using any method.
hints:
  - It takes one entry, for john, and no whitelist.
  - 'The list is `[{"user": "john", "methods": ["GET"]}]`.'
solution:
  gw: |
    gw plugin enable consumer-restriction --route 1 \
      --set 'allowed_by_methods=[{"user": "john", "methods": ["GET"]}]'
  curl: |
    curl -X PATCH {{admin}}/apisix/admin/routes/1 \
      -H "X-API-KEY: $GW_ADMIN_KEY" -d '{
        "plugins": {"consumer-restriction": {
          "allowed_by_methods": [{"user": "john", "methods": ["GET"]}]
        }}
      }'
setup:
  rules:
    routes/1: { uri: /anything*, upstream: { nodes: { "httpbin:80": 1 } }, plugins: { key-auth: {} } }
    consumers/john: { plugins: { key-auth: { key: john-key } } }
    consumers/jane: { plugins: { key-auth: { key: jane-key } } }
check:
  - goal: John gets 403 for POST, PUT and DELETE
    send: POST /anything
    headers: { apikey: john-key }
    expect: { status: 403 }
    cause: He needs an entry in `allowed_by_methods`. Keep him off any whitelist, since that allows every method.
  - send: PUT /anything
    headers: { apikey: john-key }
    expect: { status: 403 }
    cause: &only His `methods` must have GET alone.
  - send: DELETE /anything
    headers: { apikey: john-key }
    expect: { status: 403 }
    cause: *only
  - goal: He may GET
    send: GET /anything
    headers: { apikey: john-key }
    expect: { status: 200 }
    cause: Do not shut him out. Allow him GET in `allowed_by_methods`.
  - goal: Jane may POST
    send: POST /anything
    headers: { apikey: jane-key }
    expect: { status: 200 }
wrong_answers:
  - name: John shut out
    run: gw plugin enable consumer-restriction --route 1 --set 'blacklist=["john"]'
    reason: Allow him GET
  - name: GET for everybody
    run: gw route update 1 --method GET
    reason: it takes GET, not POST

title: Only some methods
explanation: |
  Some callers may look, but not touch. In `consumer-restriction`, `allowed_by_methods` is a list of entries, each with
  a `user` and that user's `methods`. Whoever has no entry is not limited.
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
  - goal: John gets 403 for POST and DELETE
    send: POST /anything
    headers: { apikey: john-key }
    expect: { status: 403 }
    cause: He needs an entry in `allowed_by_methods`, and no place on a whitelist, which admits any method.
  - send: DELETE /anything
    headers: { apikey: john-key }
    expect: { status: 403 }
  - goal: He may GET
    send: GET /anything
    headers: { apikey: john-key }
    expect: { status: 200 }
  - goal: Jane may POST
    send: POST /anything
    headers: { apikey: jane-key }
    expect: { status: 200 }

title: A consumer
explanation: |
  A **consumer** is somebody who calls your API: a person, an app or a company. It has a name, and a credential by
  which the gateway knows it.

  Route 1 now asks for an API key. Nobody has one yet, so everybody gets 401.
task: |
  Create the consumer `john`, with the key `john-key`. Try it:

      curl {{proxy}}/anything -H 'apikey: john-key'
hints:
  - "`gw consumer create --help` has an example."
  - The name comes first, and the key goes in `--key-auth`.
solution:
  gw: gw consumer create john --key-auth john-key
  curl: |
    curl -X PUT {{admin}}/apisix/admin/consumers/john \
      -H "X-API-KEY: $GW_ADMIN_KEY" \
      -d '{"plugins": {"key-auth": {"key": "john-key"}}}'
afterword: |
  httpbin got `X-Consumer-Username: john`. So a service behind the gateway knows who is calling, without storing any
  keys itself.
setup:
  rules:
    routes/1: { uri: /anything*, upstream: { nodes: { "httpbin:80": 1 } }, plugins: { key-auth: {} } }
check:
  - goal: The key `john-key` gets in, as john
    send: GET /anything
    headers: { apikey: john-key }
    expect: { status: 200, json.headers.X-Consumer-Username: john }
    cause:
      status: No consumer has this key. Give john the key with `--key-auth`.
      json.headers.X-Consumer-Username: The key must belong to a consumer called `john`, and route 1 must keep `key-auth`.
  - goal: Without a key, it is still 401
    send: GET /anything
    expect: { status: 401 }
    cause: Route 1 must keep `key-auth`.
wrong_answers:
  - name: A consumer without a key
    run: gw consumer create john
    reason: No consumer has this key
  - name: Another name
    run: gw consumer create johnny --key-auth john-key
    reason: a consumer called `john`

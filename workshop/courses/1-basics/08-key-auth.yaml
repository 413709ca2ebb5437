title: Asking for a key
explanation: |
  A **plugin** acts on the requests of the object that it is on. `key-auth` on a route looks for a consumer's key in
  the `apikey` header, and answers 401 without one.

  Route 2, `/headers`, is still open to all. And a key that travels on to the service may end up in its logs.
task: |
  Put `key-auth` on route 2, and set it to hide the key from httpbin.
hints:
  - "`gw plugin describe key-auth` lists its settings. One of them hides the key."
  - "`gw plugin enable` takes `--route`, and `--set hide_credentials=true`."
solution:
  gw: gw plugin enable key-auth --route 2 --set hide_credentials=true
  curl: |
    curl -X PATCH {{admin}}/apisix/admin/routes/2 \
      -H "X-API-KEY: $GW_ADMIN_KEY" \
      -d '{"plugins": {"key-auth": {"hide_credentials": true}}}'
afterword: |
  On a service, one `key-auth` guards all of its routes, including any that you add later.
setup:
  rules:
    routes/1: { uri: /anything*, upstream: { nodes: { "httpbin:80": 1 } }, plugins: { key-auth: {} } }
    routes/2: { uri: /headers, upstream: { nodes: { "httpbin:80": 1 } } }
    consumers/john: { plugins: { key-auth: { key: john-key } } }
check:
  - goal: No key, or a wrong one, gets 401
    send: GET /headers
    expect: { status: 401 }
    cause: "`key-auth` has to be on route 2. On a consumer, it only stores the key."
  - send: GET /headers
    headers: { apikey: a-guess }
    expect: { status: 401 }
  - goal: john gets in, and httpbin does not see his key
    send: GET /headers
    headers: { apikey: john-key }
    expect: { status: 200, json.headers.Apikey: { present: false } }
    cause:
      status: It must take the key from the header `apikey`.
      json.headers.Apikey: httpbin still gets the key, since `hide_credentials` is not set.
wrong_answers:
  - name: The key travels on
    run: gw plugin enable key-auth --route 2
    reason: "`hide_credentials` is not set"
  - name: The wrong route
    run: gw plugin enable key-auth --route 1 --set hide_credentials=true
    reason: has to be on route 2

title: A first route
explanation: |
  A **route** says which requests it takes, and where they go. Its `uri` is an exact path, or a prefix if it ends in
  `*`. Its **upstream** is the service behind it, as HOST:PORT. A request that no route takes gets 404.

  Here, httpbin is at `httpbin:80`.
task: |
  Create a route that sends `/anything`, and every path that starts with it, to httpbin. Try it:

      curl {{proxy}}/anything/goes
hints:
  - "`gw route create --help` has an example. Without flags, `gw route create` asks you."
  - It needs `--uri` and `--upstream`. Put the path in quotes, or the shell expands the `*`.
solution:
  gw: gw route create 1 --uri '/anything*' --upstream httpbin:80
  curl: |
    curl -X PUT {{admin}}/apisix/admin/routes/1 \
      -H "X-API-KEY: $GW_ADMIN_KEY" -d '{
        "uri": "/anything*",
        "upstream": {"nodes": {"httpbin:80": 1}}
      }'
afterword: |
  `gw explain GET /anything/goes` tells you what would happen to a request, without sending it.
check:
  - goal: "`/anything` reaches httpbin"
    send: GET /anything
    expect: { status: 200, json.url: { contains: /anything } }
    cause: The upstream must be `httpbin:80`.
  - goal: So does every path that starts with it, by any method
    send: POST /anything/goes
    expect: { status: 200, json.method: POST }
  - goal: Other paths get 404
    send: GET /headers
    expect: { status: 404 }
    cause: The route matches too many paths. Its `uri` should be `/anything*`.
wrong_answers:
  - name: An exact path
    run: gw route create 1 --uri /anything --upstream httpbin:80
    reason: Route 1 nearly matches
  - name: Every path
    run: gw route create 1 --uri '/*' --upstream httpbin:80
    reason: matches too many paths
  - name: The wrong service
    run: gw route create 1 --uri '/anything*' --upstream shop:8080
    reason: must be `httpbin:80`

title: Why a gateway
explanation: |
  Every service needs keys checked, limits kept and requests logged. A **gateway** stands in front of your services
  and does this for all of them. It follows **rules**, which you can change while it runs.

  Your gateway is running now. Behind it is httpbin, a service that echoes each request. One rule, route 1, leads
  there, but it is switched off.
task: |
  In a shell, look at `gw route list` and switch route 1 on. Then try it:

      curl {{proxy}}/headers
hints:
  - "`gw route --help` lists what you can do with a route."
  - The command is `gw route enable`, with the route's id.
solution:
  gw: gw route enable 1
  curl: |
    curl -X PATCH {{admin}}/apisix/admin/routes/1 \
      -H "X-API-KEY: $GW_ADMIN_KEY" \
      -d '{"status": 1}'
afterword: |
  The change needed no restart. The gateway added the header `X-Forwarded-Host`, which tells httpbin the host that you
  called. It also added your address in `X-Forwarded-For`. httpbin shows that header only if you ask:

      curl '{{proxy}}/headers?show_env'
setup:
  rules:
    routes/1: { uri: /headers, status: 0, upstream: { nodes: { "httpbin:80": 1 } } }
check:
  - goal: "`/headers` gets through to httpbin"
    send: GET /headers
    expect: { status: 200, json.headers.X-Forwarded-Host: { present: true } }
  - explain: GET /headers
    expect: { route.id: 1 }
    in_words: route 1 takes the request
    cause: Another route takes the request. Delete that one, and switch route 1 on.
  - send: GET /headers?show_env
    expect: { status: 200, json.headers.X-Forwarded-For: { present: true } }
wrong_answers:
  - name: A second route instead
    run: gw route create 2 --uri /headers --upstream httpbin:80
    reason: switch route 1 on

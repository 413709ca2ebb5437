title: Why a gateway
explanation: |
  Every service needs keys checked, limits kept and requests logged. A **gateway** stands in front of them all and
  does that once, by **rules** that you change while it runs.

  Yours is running now. Behind it is httpbin, a service that answers with the request it got. One rule, route 1,
  leads there, but it is switched off.
task: |
  In a shell, look at `gw route list` and switch route 1 on. Then try it:

      curl {{proxy}}/headers
hints:
  - "`gw route update --help` lists what you can change about a route."
  - It is `gw route update 1`, with `--status on`.
solution:
  gw: gw route update 1 --status on
  curl: |
    curl -X PATCH {{admin}}/apisix/admin/routes/1 \
      -H "X-API-KEY: $GW_ADMIN_KEY" \
      -d '{"status": 1}'
afterword: |
  Nothing was restarted. `X-Forwarded-Host` in the answer is the gateway's: it tells httpbin which host you called. The
  gateway also says who called, in `X-Forwarded-For`, which httpbin shows only on request:

      curl '{{proxy}}/headers?show_env'
setup:
  rules:
    routes/1: { uri: /headers, status: 0, upstream: { nodes: { "httpbin:80": 1 } } }
check:
  - goal: "`/headers` gets through to httpbin"
    send: GET /headers
    expect: { status: 200, json.headers.X-Forwarded-Host: { present: true } }
  - send: GET /headers?show_env
    expect: { status: 200, json.headers.X-Forwarded-For: { present: true } }

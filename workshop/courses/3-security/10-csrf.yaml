title: Forged requests
explanation: |
  Any page can make a browser POST to your site, with your user's cookies. But it cannot **read** those cookies. So
  `csrf` puts a signed token in a cookie, and requires the same token in a header. Only your own pages can read the
  cookie to send that header. GET, HEAD and OPTIONS need no token.
task: |
  Guard route 1 with `csrf`, and keep the token's default name. Look at the cookie that a GET brings, and at what a bare
  POST gets:

      curl -i {{proxy}}/anything
      curl -i {{proxy}}/anything -X POST
hints:
  - It needs a `key` to sign its tokens with. Any long random text will do.
solution:
  gw: |
    gw plugin enable csrf --route 1 --set key=sign-{{secret}}
  curl: |
    curl -X PATCH {{admin}}/apisix/admin/routes/1 \
      -H "X-API-KEY: $GW_ADMIN_KEY" \
      -d '{"plugins": {"csrf": {"key": "sign-{{secret}}"}}}'
setup:
  rules:
    routes/1: { uri: /anything*, upstream: { nodes: { "httpbin:80": 1 } } }
check:
  - goal: A GET passes, and brings a token
    send: GET /anything
    expect: { status: 200, cookies.apisix-csrf-token: { present: true } }
    keep: { token: cookies.apisix-csrf-token }
    cause: The route needs `csrf`, with its default `name`.
  - goal: A POST with the cookie alone gets 401
    send: POST /anything
    headers: { Cookie: "apisix-csrf-token={{token}}" }
    expect: { status: 401 }
  - goal: With the token in the header too, it passes
    send: POST /anything
    headers: { Cookie: "apisix-csrf-token={{token}}", apisix-csrf-token: "{{token}}" }
    expect: { status: 200 }
wrong_answers:
  - name: Another name for the token
    run: gw plugin enable csrf --route 1 --set key=sign-{{secret}} --set name=token
    reason: default `name`

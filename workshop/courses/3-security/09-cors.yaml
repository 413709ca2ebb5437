title: Pages of another origin
explanation: |
  A browser lets a page read another site's answers only if that site agrees, in `Access-Control` headers. Before most
  calls, it asks first, with an OPTIONS request. The `cors` plugin answers those, and adds the headers.

      curl -i {{proxy}}/checkout -H 'Origin: https://shop.example'
task: |
  Let pages from `https://shop.example` call route 1, and no others.
hints:
  - Without settings, `cors` allows every origin.
  - Set `allow_origins`. An origin has a scheme, and no path.
solution:
  gw: |
    gw plugin enable cors --route 1 \
      --set allow_origins=https://shop.example
  curl: |
    curl -X PATCH {{admin}}/apisix/admin/routes/1 \
      -H "X-API-KEY: $GW_ADMIN_KEY" -d '{
        "plugins": {"cors": {"allow_origins": "https://shop.example"}}
      }'
afterword: |
  The other origin still got its answer: it is the browser that withholds it. CORS protects your users, not your API.
setup:
  rules:
    # Not httpbin, which allows every origin by itself.
    routes/1: { uri: /checkout, upstream: { nodes: { "shop:8080": 1 } } }
check:
  - goal: The gateway itself answers that origin's preflight
    explain: OPTIONS /checkout
    headers: &preflight { Origin: "https://shop.example", Access-Control-Request-Method: PUT }
    expect: { outcome.kind: answered }
    in_words: a plugin answers it
    cause: The route needs `cors`.
  - send: OPTIONS /checkout
    headers: *preflight
    expect: { status: 200, headers.Access-Control-Allow-Origin: "https://shop.example" }
    cause: "`allow_origins` must be exactly `https://shop.example`. Without it, `cors` allows every origin."
  - goal: That origin may read the answers
    send: GET /checkout
    headers: { Origin: "https://shop.example" }
    expect: { status: 200, headers.Access-Control-Allow-Origin: "https://shop.example" }
  - goal: Another origin may not
    send: OPTIONS /checkout
    headers: { Origin: "https://shop.example.evil.example", Access-Control-Request-Method: PUT }
    expect: { headers.Access-Control-Allow-Origin: { present: false } }
    cause: Allow the one origin, and no more.
  - send: GET /checkout
    headers: { Origin: "https://evil.example" }
    expect: { headers.Access-Control-Allow-Origin: { present: false } }
    cause: Allow the one origin, and no more.
wrong_answers:
  - name: Every origin
    run: gw plugin enable cors --route 1
    reason: allows every origin
  - name: The wrong scheme
    run: gw plugin enable cors --route 1 --set allow_origins=http://shop.example
    reason: exactly `https://shop.example`

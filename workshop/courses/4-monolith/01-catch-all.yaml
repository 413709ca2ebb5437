title: A gateway in front
explanation: |
  The Tea Shop is one big program. Its prices change every week, and each change means releasing all of it. Pricing
  should move out, but no client may notice.

  The first step changes nothing: put the gateway in front, and pass everything on. The shop is at `shop:8080`.
task: |
  Create a route that sends every path to the shop. Try it:

      curl {{proxy}}/about
hints:
  - The prefix that every path has is `/*`.
solution:
  gw: gw route create shop --uri '/*' --upstream shop:8080
  curl: |
    curl -X PUT {{admin}}/apisix/admin/routes/shop \
      -H "X-API-KEY: $GW_ADMIN_KEY" \
      -d '{"uri": "/*", "upstream": {"nodes": {"shop:8080": 1}}}'
afterword: |
  Open {{proxy}} in a browser. The page is there, but its cart is not: that is next.
check:
  - goal: The shop's page comes through
    send: GET /
    expect: { status: 200, body: { contains: The Tea Shop } }
    cause: The upstream must be `shop:8080`.
  - goal: So does every other path and method
    send: GET /checkout
    expect: { status: 200, json.lines: { type: array } }
  - send: POST /price
    body: '{"lines": [{"price": 10, "quantity": 3}]}'
    expect: { status: 200, json.total: 30 }
wrong_answers:
  - name: Only the front page
    run: gw route create shop --uri / --upstream shop:8080
    reason: No route matches GET /checkout
  - name: Only GET
    run: gw route create shop --uri '/*' --method GET --upstream shop:8080
    reason: it takes GET, not POST

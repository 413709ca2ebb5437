title: An answer with no service
explanation: |
  The app's team needs the orders API today, and it will be written next month. With `mocking`, a route answers by
  itself and needs no upstream. A mock that is as slow as the real thing shows the app's spinners too.
task: |
  Make `POST /orders` answer 201 with `{"id": 42}`, after one second. Try it:

      curl -i -X POST {{proxy}}/orders
hints:
  - The settings are `response_status`, `response_example` and `delay`, which is in seconds.
  - The example is a text with JSON in it. Inside JSON, its quotes are written `\"`.
solution:
  gw: |
    gw route create orders --uri /orders --method POST --plugin 'mocking={
      "response_status": 201, "delay": 1,
      "response_example": "{\"id\": 42}"}'
  curl: |
    curl -X PUT {{admin}}/apisix/admin/routes/orders \
      -H "X-API-KEY: $GW_ADMIN_KEY" -d '{
        "uri": "/orders", "methods": ["POST"],
        "plugins": {"mocking": {
          "response_status": 201, "delay": 1,
          "response_example": "{\"id\": 42}"
        }}
      }'
afterword: |
  When the service is ready, give the route an upstream and remove the plugin. The app keeps its URL.
check:
  - goal: It answers 201 with the order's id, after a second
    send: POST /orders
    expect: { status: 201, json.id: 42, seconds: { at_least: 0.95, at_most: 3 } }
    cause:
      status: The status is `response_status`.
      json.id: The body is `response_example`, and must be valid JSON.
      seconds: "`delay` is in seconds, and should be 1."

title: An answer with no service
explanation: |
  The app's team needs the orders API today, and it will be written next month. With `mocking`, a route answers by
  itself and needs no upstream. A `delay` lets the team see how the app behaves while it waits.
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
      status: Set the status in `response_status`.
      json.id: The body is `response_example`, and must be valid JSON.
      seconds: "`delay` is in seconds, and should be 1."
wrong_answers:
  - name: The default status
    run: |
      gw route create mock --uri /orders --plugin 'mocking={
        "response_example": "{\"id\": 42}"}'
    reason: "`response_status`"
  - name: No delay
    run: |
      gw route create mock --uri /orders --plugin 'mocking={
        "response_status": 201, "response_example": "{\"id\": 42}"}'
    reason: "`delay` is in seconds"

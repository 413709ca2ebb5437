title: Made-up data
explanation: |
  An app that only ever sees one example comes to rely on it. Given a JSON Schema as `response_schema`, `mocking` makes
  up new values each time. A property with an `example` keeps that.
task: |
  Make `GET /tea` answer with an object: `name` is always `Sencha`, `stock` is some integer, and `organic` some boolean.
hints:
  - 'The schema starts `{"type": "object", "properties": {…}}`.'
  - 'One property is `"name": {"type": "string", "example": "Sencha"}`. The others have only a type.'
solution:
  gw: |
    gw route create tea --uri /tea --plugin 'mocking={
      "response_schema": {"type": "object", "properties": {
        "name": {"type": "string", "example": "Sencha"},
        "stock": {"type": "integer"},
        "organic": {"type": "boolean"}}}}'
  curl: |
    curl -X PUT {{admin}}/apisix/admin/routes/tea \
      -H "X-API-KEY: $GW_ADMIN_KEY" -d '{
        "uri": "/tea",
        "plugins": {"mocking": {"response_schema": {
          "type": "object",
          "properties": {
            "name": {"type": "string", "example": "Sencha"},
            "stock": {"type": "integer"},
            "organic": {"type": "boolean"}
          }
        }}}
      }'
check:
  - goal: The answer has the right shape
    send: GET /tea
    times: 3
    expect:
      {
        status: 200,
        json.name: Sencha,
        json.stock: { matches: '^-?\d+$', type: number },
        json.organic: { type: boolean },
      }
    cause:
      json.name: The property `name` needs an `example`.
      json.stock: The `type` of `stock` must be `integer`.
      json.organic: The `type` of `organic` must be `boolean`.
  - goal: It comes from a schema
    admin: GET /gw/rules
    expect: { body: { contains: response_schema } }
    in_words: a mock with a response_schema
    cause: A `response_example` is the same each time. Use `response_schema`.
  - goal: The stock is made up anew
    explain: GET /tea
    expect: { route.id: { present: true } }
    keep: { route: route.id }
  - admin: GET /apisix/admin/routes/{{route}}
    expect: { json.value.plugins.mocking.response_schema.properties.stock.example: { present: false } }
    in_words: stock has no example
    cause: A property with an `example` never changes. Take the `example` off `stock`.
wrong_answers:
  - name: A fixed example
    run: |
      gw route create mock --uri /tea --plugin 'mocking={
        "response_example": "{\"name\": \"Sencha\", \"stock\": 1, \"organic\": true}"}'
    reason: the same each time
  - name: An example for every property
    run: |
      gw route create mock --uri /tea --plugin 'mocking={
        "response_schema": {"type": "object", "properties": {
          "name": {"type": "string", "example": "Sencha"},
          "stock": {"type": "integer", "example": 1}, "organic": {"type": "boolean"}}}}'
    reason: Take the `example` off `stock`

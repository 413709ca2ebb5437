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
      json.name: It needs an `example`.
      json.stock: Its `type` is `integer`.
      json.organic: Its `type` is `boolean`.
  - goal: It comes from a schema
    admin: GET /gw/rules
    expect: { body: { contains: response_schema } }
    in_words: a mock with a response_schema
    cause: A `response_example` is the same each time.

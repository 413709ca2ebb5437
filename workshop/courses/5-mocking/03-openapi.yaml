title: From an OpenAPI file
explanation: |
  If an API is designed first, its OpenAPI document already has examples. `gw import openapi` makes a route of each operation in an
  OpenAPI document, and can have them answer with its examples.

  `teas.yaml` is in your folder.
task: |
  Mock both of its operations. Try them:

      curl {{proxy}}/teas
      curl {{proxy}}/teas/7
hints:
  - "`gw import openapi --help` has a flag for it. `--dry-run` shows the plan."
solution:
  gw: gw import openapi teas.yaml --mock
  curl: |
    curl -X PUT {{admin}}/apisix/admin/routes/teas \
      -H "X-API-KEY: $GW_ADMIN_KEY" -d '{
        "uri": "/teas",
        "plugins": {"mocking":
          {"response_example": "[{\"id\": 7, \"name\": \"Sencha\"}]"}}
      }'
    curl -X PUT {{admin}}/apisix/admin/routes/tea \
      -H "X-API-KEY: $GW_ADMIN_KEY" -d '{
        "uri": "/teas/*",
        "plugins": {"mocking":
          {"response_example": "{\"id\": 7, \"name\": \"Sencha\"}"}}
      }'
afterword: |
  Import it again with `--upstream` once the service exists, and the same routes lead there.
setup:
  files:
    teas.yaml: |
      openapi: 3.0.3
      info: { title: Teas, version: "1" }
      paths:
        /teas:
          get:
            operationId: listTeas
            responses:
              "200":
                description: All teas
                content:
                  application/json:
                    example: [{ id: 7, name: Sencha }]
        /teas/{id}:
          get:
            operationId: getTea
            parameters:
              - { name: id, in: path, required: true, schema: { type: integer } }
            responses:
              "200":
                description: One tea
                content:
                  application/json:
                    example: { id: 7, name: Sencha }
check:
  - goal: "`/teas` gives the document's list"
    send: GET /teas
    expect: { status: 200, json.0.name: Sencha }
    cause: Without `--mock`, the routes lead to an upstream.
  - goal: "`/teas/` with any id gives its tea"
    send: GET /teas/123
    expect: { status: 200, json.name: Sencha }
wrong_answers:
  - name: Imported without mocks
    run: gw import openapi teas.yaml --upstream httpbin:80
    reason: Without `--mock`

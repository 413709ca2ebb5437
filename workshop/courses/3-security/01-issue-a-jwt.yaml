title: Issuing a JWT
explanation: |
  An API key never expires. A **JSON Web Token** expires, and is signed with a secret that never travels. For
  `jwt-auth`, a consumer has a `key`, which tokens name, and a `secret`, which gw makes up if you give none.

  gw can issue tokens at `/apisix/plugin/jwt/sign`, but only once a route opens that path with `public-api`.
task: |
  Create the consumer `ada`, with the JWT key `ada-key`, and a route that issues tokens. Try it:

      curl '{{proxy}}/apisix/plugin/jwt/sign?key=ada-key'
hints:
  - "`gw consumer create` takes `--jwt-auth`."
  - The route has that path as its `uri`, the plugin `public-api`, and no upstream.
solution:
  gw: |
    gw consumer create ada --jwt-auth ada-key
    gw route create sign --uri /apisix/plugin/jwt/sign --plugin public-api
  curl: |
    curl -X PUT {{admin}}/apisix/admin/consumers/ada \
      -H "X-API-KEY: $GW_ADMIN_KEY" \
      -d '{"plugins": {"jwt-auth": {"key": "ada-key"}}}'
    curl -X PUT {{admin}}/apisix/admin/routes/sign \
      -H "X-API-KEY: $GW_ADMIN_KEY" -d '{
        "uri": "/apisix/plugin/jwt/sign", "plugins": {"public-api": {}}
      }'
afterword: |
  Anybody who reaches this route and knows a key gets a token. In production, guard it with a login, or let an identity
  provider issue them.
check:
  - goal: The gateway issues a token for `ada-key`
    send: GET /apisix/plugin/jwt/sign?key=ada-key
    expect: { status: 200, body: { matches: '^[\w-]+\.[\w-]+\.[\w-]+\s*$' } }
    in_words: the status is 200, and the body is a token
    cause: The route needs `public-api`, and a consumer must have this `jwt-auth` key.
  - goal: The key is ada's
    admin: GET /gw/rules?kinds=consumer,credential
    expect: { body: { matches: '"id":"ada["/]' } }
    in_words: a consumer called ada
    cause: The consumer must be called `ada`.
wrong_answers:
  - name: No route for tokens
    run: gw consumer create ada --jwt-auth ada-key
    reason: No route matches GET /apisix/plugin/jwt/sign
  - name: An API key instead
    run: |
      gw consumer create ada --key-auth ada-key
      gw route create sign --uri /apisix/plugin/jwt/sign --plugin public-api
    reason: this `jwt-auth` key

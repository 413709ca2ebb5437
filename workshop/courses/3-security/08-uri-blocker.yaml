title: Paths that nobody should ask for
explanation: |
  Scanners try every site for files that were left there by mistake. `uri-blocker` refuses a request whose path and
  query match one of its `block_rules`, which are regular expressions. In those, `.` is any character, and `[.]` a dot.
task: |
  On route 1, answer the usual 403 to anything with `/.env` or `/.git` in it, in capitals too. `/anything/digits` must
  still pass.
hints:
  - "`block_rules` is a list. `/[.]env` is one rule."
  - There is a setting called `case_insensitive`.
solution:
  gw: |
    gw plugin enable uri-blocker --route 1 \
      --set 'block_rules=["/[.]env", "/[.]git"]' \
      --set case_insensitive=true
  curl: |
    curl -X PATCH {{admin}}/apisix/admin/routes/1 \
      -H "X-API-KEY: $GW_ADMIN_KEY" -d '{
        "plugins": {"uri-blocker": {
          "block_rules": ["/[.]env", "/[.]git"], "case_insensitive": true
        }}
      }'
afterword: |
  gw also tries the rules on the decoded path, so `/%2eenv` does not get past either.
setup:
  rules:
    routes/1: { uri: /anything*, upstream: { nodes: { "httpbin:80": 1 } } }
check:
  - goal: "`/.env` and `/.git` get 403"
    send: GET /anything/.env
    expect: { status: 403 }
    cause: A rule must match this path, and the refusal must be 403.
  - send: GET /anything/app/.git/config
    expect: { status: 403 }
    cause: No rule matches this path.
  - goal: They get 403 whatever follows the name
    send: GET /anything/.env.local?x=1
    expect: { status: 403 }
    cause: &narrow A rule is too narrow. Leave out what follows the name, such as `$` or `/`.
  - send: GET /anything/.git
    expect: { status: 403 }
    cause: *narrow
  - goal: They get 403 in capitals too
    send: GET /anything/.ENV
    expect: { status: 403 }
    cause: The rules are case-sensitive unless `case_insensitive` is set.
  - goal: Innocent paths pass
    send: GET /anything/digits
    expect: { status: 200 }
    cause: &wide A rule matches too much. A bare `.` is any character.
  - send: GET /anything/denver
    expect: { status: 200 }
    cause: *wide
wrong_answers:
  - name: Bare dots
    run: gw plugin enable uri-blocker --route 1 --set 'block_rules=[".env", ".git"]' --set case_insensitive=true
    reason: A bare `.` is any character
  - name: Small letters only
    run: gw plugin enable uri-blocker --route 1 --set 'block_rules=["/[.]env", "/[.]git"]'
    reason: case-sensitive
  - name: Anchored at the end
    run: gw plugin enable uri-blocker --route 1 --set 'block_rules=["/[.]env$", "/[.]git"]' --set case_insensitive=true
    reason: too narrow

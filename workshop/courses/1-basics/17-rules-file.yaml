title: Rules from a file
explanation: |
  Rules that exist only in a gateway cannot be reviewed, or restored. Keep them in a file, in version control.
  `gw diff` compares a gateway with the file, and `gw apply` makes it match, all at once or not at all.

  `rules.yaml` is in your folder. The gateway has drifted: somebody left a debugging route in it.
task: |
  Add a route for `/uuid` to `rules.yaml`. Then make the gateway match the file exactly.
hints:
  - Copy the route that is there, with another `id` and `uri`. `gw diff -f rules.yaml` shows what would change.
  - "`gw apply -f rules.yaml` deletes nothing unless you add `--prune`."
solution:
  first: |
    cat >> rules.yaml <<'END'
      - id: uuid
        uri: /uuid
        upstream_id: httpbin
    END
  gw: gw apply -f rules.yaml --prune --yes
  curl: |
    curl -X PUT {{admin}}/apisix/admin/routes/uuid \
      -H "X-API-KEY: $GW_ADMIN_KEY" \
      -d '{"uri": "/uuid", "upstream_id": "httpbin"}'
    curl -X DELETE {{admin}}/apisix/admin/routes/debug \
      -H "X-API-KEY: $GW_ADMIN_KEY"
afterword: |
  `gw dump` writes such a file from any gateway. That ends the basics: `gw serve` runs a gateway of your own.
setup:
  rules:
    upstreams/httpbin: { nodes: { "httpbin:80": 1 } }
    routes/anything: { uri: /anything*, upstream_id: httpbin }
    routes/debug: { uri: /headers, upstream_id: httpbin }
  files:
    rules.yaml: |
      upstreams:
        - id: httpbin
          nodes: { "httpbin:80": 1 }
      routes:
        - id: anything
          uri: /anything*
          upstream_id: httpbin
check:
  - goal: "`/uuid` and `/anything` reach httpbin"
    send: GET /uuid
    expect: { status: 200, json.uuid: { present: true } }
  - send: GET /anything
    expect: { status: 200 }
  - goal: The debugging route is gone
    send: GET /headers
    expect: { status: 404 }
    cause: "`gw apply` deletes objects that are not in the file only if you add `--prune`."
  - goal: The gateway and the file agree
    gw: diff -f rules.yaml --prune --exit-code
    expect: { exit: 0 }
    in_words: no differences
    cause: Put the change in the file, and apply that.
wrong_answers:
  - name: Applied without pruning
    run: |
      echo '  - { id: uuid, uri: /uuid, upstream_id: httpbin }' >> rules.yaml
      gw apply -f rules.yaml --yes
    reason: add `--prune`
  - name: The file left as it was
    run: |
      gw route create uuid --uri /uuid --upstream-id httpbin
      gw route delete debug --yes
    reason: Put the change in the file

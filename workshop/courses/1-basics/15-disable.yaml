title: Disabling against removing
explanation: |
  There are two ways to stop a plugin. **Removing** it deletes its settings. **Disabling** it keeps them, with
  `_meta.disable` set, so that it comes back exactly as it was.

  Route 1 has `key-auth`, with settings that took a while to get right, and a quota that nobody wants any more.
task: |
  Open route 1 for today's demo: disable `key-auth`. Remove `limit-count` for good.
hints:
  - "`gw plugin --help` has a command for each."
  - Both take the plugin's name and `--route 1`. In the UI, `p` shows a route's plugins.
solution:
  gw: |
    gw plugin disable key-auth --route 1
    gw plugin remove limit-count --route 1
  curl: |
    curl -X PATCH {{admin}}/apisix/admin/routes/1 \
      -H "X-API-KEY: $GW_ADMIN_KEY" -d '{
        "plugins": {
          "key-auth": {"_meta": {"disable": true}},
          "limit-count": null
        }
      }'
afterword: |
  A disabled authentication plugin is easy to forget. `gw doctor` reports this one.
setup:
  rules:
    routes/1:
      uri: /anything*
      upstream: { nodes: { "httpbin:80": 1 } }
      plugins:
        key-auth: { header: x-pass, query: pass, hide_credentials: true }
        limit-count: { count: 1, time_window: 60, rejected_code: 429 }
check:
  - goal: Anybody gets in, again and again
    send: GET /anything
    times: 3
    expect: { status: 200 }
    cause: Neither plugin may still run.
  - goal: "`key-auth` is still there, disabled, with its settings"
    admin: GET /apisix/admin/routes/1
    expect: { json.value.plugins.key-auth.header: x-pass }
    in_words: route 1 has key-auth, with its header x-pass
    cause: Removing it deleted its settings. `gw undo` takes back your last change; then disable it.
  - goal: "`limit-count` is gone"
    explain: GET /anything
    expect: { plugins.limit-count: { present: false } }
    in_words: limit-count is not among the plugins
    cause: The plugin is still on the route, even if disabled. Remove it.
wrong_answers:
  - name: Both removed
    run: for name in key-auth limit-count; do gw plugin remove $name --route 1; done
    reason: deleted its settings
  - name: Both disabled
    run: for name in key-auth limit-count; do gw plugin disable $name --route 1; done
    reason: still on the route

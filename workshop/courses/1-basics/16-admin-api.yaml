title: Securing the Admin API
explanation: |
  gw, its UI and curl all change rules through the **Admin API**. Whoever has an admin key owns the gateway. Its keys
  are in `config.yaml`, each with a `role`: `admin`, or `viewer`, which can only read. `allow_admin` says which
  addresses may call at all.

  The intern's key has turned up in a public repository.
task: |
  In `config.yaml`, remove the intern's key, and add a viewer with the key `view-{{secret}}`. Leave the workshop's own
  key alone. Then run `gw workshop restart`.
hints:
  - The file is in your shell's folder. Open it in any editor.
  - On the intern's line, change the name, the role and the key. A gateway reads this file only when it starts.
solution:
  first: |
    sed -i.bak -e 's/intern, role: admin/dashboard, role: viewer/' \
      -e 's/key: old-/key: view-/' config.yaml
    gw workshop restart
  gw: gw route list --key view-{{secret}}
  curl: |
    curl {{admin}}/apisix/admin/routes \
      -H 'X-API-KEY: view-{{secret}}'
afterword: |
  Give each person and script a key of their own: `gw history` names the key behind each change. A viewer can read
  consumers' keys, so guard that one too.
setup:
  rules:
    routes/1: { uri: /anything*, upstream: { nodes: { "httpbin:80": 1 } } }
  files:
    config.yaml: |
      # The settings of the workshop's gateway. After a change: gw workshop restart
      deployment:
        admin:
          admin_key:
            - { name: workshop, role: admin, key: "${{WORKSHOP_KEY}}" }
            - { name: intern, role: admin, key: old-{{secret}} }
          allow_admin: ["${{WORKSHOP_ADMINS:=127.0.0.0/8}}"]
          admin_listen: { ip: "${{WORKSHOP_IP:=127.0.0.1}}", port: 9180 }
      plugin_attr:
        prometheus:
          export_addr: { ip: "${{WORKSHOP_IP:=127.0.0.1}}", port: 9091 }
check:
  - goal: The intern's key is refused
    admin: GET /apisix/admin/routes
    headers: { X-API-KEY: "old-{{secret}}" }
    expect: { status: 401 }
    cause: The key is still in `config.yaml`, or the gateway has not been restarted since.
  - goal: The viewer may read
    admin: GET /apisix/admin/routes
    headers: { X-API-KEY: "view-{{secret}}" }
    expect: { status: 200 }
    cause: This key is not in `config.yaml`, or the gateway has not been restarted since.
  - goal: The viewer may not write
    admin: DELETE /apisix/admin/routes/{{mark}}
    headers: { X-API-KEY: "view-{{secret}}" }
    expect: { status: { one_of: [401, 403] } }
    cause: The key's `role` must be `viewer`. Restart after you change it.
wrong_answers:
  - name: No restart
    run: "sed -i.bak -e 's/intern, role: admin/dashboard, role: viewer/' -e 's/key: old-/key: view-/' config.yaml"
    reason: has not been restarted
  - name: The new key is an admin's
    run: |
      sed -i.bak 's/key: old-/key: view-/' config.yaml
      gw workshop restart
    reason: must be `viewer`

title: Only from the office
explanation: |
  `ip-restriction` admits or refuses by the client's address. Its `whitelist` or `blacklist` has addresses, and ranges
  such as `10.0.0.0/8`.

  You cannot call from another address, but `gw explain` can pretend:

      gw explain GET /anything/admin --from 203.0.113.7
task: |
  Admit only the office, `203.0.113.0/24`, to route 2. Others get the usual 403. Route 1 stays open to all.
hints:
  - Enable `ip-restriction` on route 2, with the range on its whitelist.
solution:
  gw: |
    gw plugin enable ip-restriction --route 2 \
      --set 'whitelist=["203.0.113.0/24"]'
  curl: |
    curl -X PATCH {{admin}}/apisix/admin/routes/2 \
      -H "X-API-KEY: $GW_ADMIN_KEY" -d '{
        "plugins": {"ip-restriction": {"whitelist": ["203.0.113.0/24"]}}
      }'
afterword: |
  The plugin checks the connection's address. It ignores `X-Forwarded-For`, which any client could forge.
setup:
  rules:
    routes/1: { uri: /anything*, upstream: { nodes: { "httpbin:80": 1 } } }
    routes/2: { uri: /anything/admin*, upstream: { nodes: { "httpbin:80": 1 } } }
check:
  - goal: You, and the office's neighbours, get 403
    send: GET /anything/admin
    headers: { X-Forwarded-For: 203.0.113.7 }
    expect: { status: 403 }
    cause: Route 2 needs `ip-restriction`, with only the office on its whitelist, and must refuse with 403.
  - explain: GET /anything/admin
    client: 203.0.112.255
    expect: { outcome.status: 403 }
    in_words: ip-restriction answers 403
    cause: The range is too wide. The office is `203.0.113.0/24`.
  - goal: The whole office gets in
    explain: GET /anything/admin
    client: 203.0.113.250
    expect: { outcome.kind: proxied }
    in_words: it goes to the upstream
    cause: The whitelist needs the whole range, with its `/24`.
  - explain: GET /anything/admin
    client: 203.0.113.1
    expect: { outcome.kind: proxied }
    in_words: it goes to the upstream
    cause: The whitelist needs the whole range, with its `/24`.
  - goal: Route 1 is still open
    send: GET /anything
    expect: { status: 200 }
wrong_answers:
  - name: A blacklist
    run: gw plugin enable ip-restriction --route 2 --set 'blacklist=["203.0.113.0/24"]'
    reason: on its whitelist
  - name: One address
    run: gw plugin enable ip-restriction --route 2 --set 'whitelist=["203.0.113.7"]'
    reason: the whole range
  - name: Too wide a range
    run: gw plugin enable ip-restriction --route 2 --set 'whitelist=["203.0.0.0/16"]'
    reason: too wide

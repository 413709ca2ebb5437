title: From an Ingress
explanation: |
  On Kubernetes, people write routes as manifests, and a controller turns them into the gateway's rules.
  `gw k8s translate` is that step alone: it reads files and prints rules, with no cluster.

  `ingress.yaml` in your folder has an Ingress, and the Service that it names.
task: |
  Look at the rules that it stands for:

      gw k8s translate -f ingress.yaml

  Then put them on the gateway. Try it:

      curl -H 'Host: tea.test' {{proxy}}/anything/at/all
hints:
  - "`gw apply -f -` reads rules from a pipe. It cannot ask you then, so it needs `--yes`."
solution:
  gw: gw k8s translate -f ingress.yaml | gw apply -f - --yes
  curl: |
    curl -X PUT {{admin}}/apisix/admin/routes/tea \
      -H "X-API-KEY: $GW_ADMIN_KEY" -d '{
        "hosts": ["tea.test"],
        "uris": ["/anything", "/anything/*"],
        "upstream": {"nodes": {"httpbin:80": 100}}
      }'
afterword: |
  One `Prefix` became two `uris`, since an Ingress matches whole path segments. In a cluster, `gw k8s controller` does this
  for each change, and fills the upstream with the addresses of ready pods.
setup:
  files:
    ingress.yaml: |
      apiVersion: networking.k8s.io/v1
      kind: Ingress
      metadata:
        name: tea
      spec:
        ingressClassName: gw
        rules:
          - host: tea.test
            http:
              paths:
                - path: /anything
                  pathType: Prefix
                  backend:
                    service: { name: httpbin, port: { number: 80 } }
      ---
      apiVersion: v1
      kind: Service
      metadata:
        name: httpbin
      spec:
        type: ExternalName
        externalName: httpbin
check:
  - goal: "`/anything` and what is under it reach httpbin, for `tea.test`"
    send: GET /anything/at/all
    headers: { Host: tea.test }
    expect: { status: 200, json.method: GET }
    cause: "`translate` only prints. Pipe it into `gw apply`."
  - send: GET /anything
    headers: { Host: tea.test }
    expect: { status: 200 }
  - goal: Another host, or `/anythings`, matches no route
    send: GET /anything
    expect: { status: 404 }
    cause: &own This route matches more than the Ingress does. Apply the translated rules instead.
  # httpbin would answer 404 to this too.
  - explain: GET /anythings
    headers: { Host: tea.test }
    expect: { route: { present: false } }
    in_words: no route matches
    cause: *own
wrong_answers:
  - name: Translated, but not applied
    run: gw k8s translate -f ingress.yaml
    reason: No route matches
  - name: A route written by hand
    run: gw route create tea --uri '/anything*' --host tea.test --upstream httpbin:80
    reason: matches more than the Ingress

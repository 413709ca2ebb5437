title: A manifest with a mistake
explanation: |
  APISIX's own kinds say more than an Ingress can. `orders.yaml` has an `ApisixRoute` that asks for a key, and an
  `ApisixConsumer` whose key is in a Secret.

  The route has a mistake in the field that protects it. gw never serves a route without its protection:
  `translate` prints no rules, and says where the mistake is.
task: |
  Correct `orders.yaml`, and apply its rules. Try it with the key, and without:

      curl -H 'apikey: green-tea' {{proxy}}/anything/orders
hints:
  - "`gw k8s translate -f orders.yaml` names the line and the field."
  - Then pipe it into `gw apply -f - --yes`.
solution:
  first: |
    sed 's/authentification/authentication/' orders.yaml > mended.yaml
    mv mended.yaml orders.yaml
  gw: gw k8s translate -f orders.yaml | gw apply -f - --yes
  curl: |
    curl -X PUT {{admin}}/apisix/admin/consumers/default_ada \
      -H "X-API-KEY: $GW_ADMIN_KEY" \
      -d '{"plugins": {"key-auth": {"key": "green-tea"}}}'
    curl -X PUT {{admin}}/apisix/admin/routes/orders \
      -H "X-API-KEY: $GW_ADMIN_KEY" -d '{
        "uri": "/anything/orders",
        "plugins": {"key-auth": {}},
        "upstream": {"nodes": {"httpbin:80": 100}}
      }'
afterword: |
  In a cluster, the route would have answered 503, with the same message in its status. Run `translate` in CI, and a
  mistake never gets that far.
setup:
  files:
    orders.yaml: |
      apiVersion: apisix.apache.org/v2
      kind: ApisixRoute
      metadata:
        name: orders
      spec:
        http:
          - name: list
            match:
              paths: [/anything/orders]
            backends:
              - { serviceName: httpbin, servicePort: 80 }
            authentification:
              enable: true
              type: keyAuth
      ---
      apiVersion: apisix.apache.org/v2
      kind: ApisixConsumer
      metadata:
        name: ada
      spec:
        authParameter:
          keyAuth:
            secretRef: { name: ada }
      ---
      apiVersion: v1
      kind: Secret
      metadata: { name: ada }
      stringData: { key: green-tea }
      ---
      apiVersion: v1
      kind: Service
      metadata: { name: httpbin }
      spec: { type: ExternalName, externalName: httpbin }
check:
  - goal: "`orders.yaml` translates"
    gw: k8s translate -f orders.yaml
    expect: { exit: 0 }
    hidden: true
    cause: Run `gw k8s translate -f orders.yaml`, and read its first line.
  - goal: Ada's key gets through
    send: GET /anything/orders
    headers: { apikey: green-tea }
    expect: { status: 200 }
    cause: "`translate` only prints. Pipe it into `gw apply`."
  - goal: A request without a key gets 401
    send: GET /anything/orders
    expect: { status: 401 }
    cause: The route has lost its protection. Correct the field, rather than take it out.
spoilers: [authentification]
wrong_answers:
  - name: The field taken out
    run: |
      sed -i.bak '/authentification/,/keyAuth/d' orders.yaml
      gw k8s translate -f orders.yaml | gw apply -f - --yes
    reason: lost its protection

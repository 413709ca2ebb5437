title: Shifting traffic
explanation: |
  A rule with several `backends` shares its requests out by `weight`, through the `traffic-split` plugin. That is how a
  new version gets a little traffic first.

  In `shop.yaml`, all of `/about` goes to the Service `old`, which has no such page. The Service `new` has it, on
  port 8080.
task: |
  Give `new` most of the requests, and leave `old` some. Apply it, and see the shares:

      gw explain GET /about
hints:
  - Add a second entry under `backends`, and give each a `weight`.
  - Weights are relative, so 3 and 1 mean the same as 75 and 25.
solution:
  first: |
    cat >> shop.yaml <<'END'
              weight: 1
            - serviceName: new
              servicePort: 8080
              weight: 3
    END
  gw: gw k8s translate -f shop.yaml | gw apply -f - --yes
  curl: |
    curl -X PUT {{admin}}/apisix/admin/routes/about \
      -H "X-API-KEY: $GW_ADMIN_KEY" -d '{
        "uri": "/about",
        "upstream": {"nodes": {"httpbin:80": 100}},
        "plugins": {"traffic-split": {"rules": [{"weighted_upstreams": [
          {"weight": 1},
          {"weight": 3, "upstream": {"nodes": {"shop:8080": 100}}}
        ]}]}}
      }'
afterword: |
  Ids come from the objects' names, so applying again changes the same rules. Add `--prune -l k8s/owner=default` to
  delete those whose manifests are gone.
setup:
  files:
    shop.yaml: |
      apiVersion: v1
      kind: Service
      metadata: { name: old }
      spec: { type: ExternalName, externalName: httpbin }
      ---
      apiVersion: v1
      kind: Service
      metadata: { name: new }
      spec: { type: ExternalName, externalName: shop }
      ---
      apiVersion: apisix.apache.org/v2
      kind: ApisixRoute
      metadata:
        name: shop
      spec:
        http:
          - name: about
            match:
              paths: [/about]
            backends:
              - serviceName: old
                servicePort: 80
check:
  - goal: "`shop.yaml` has weights"
    gw: k8s translate -f shop.yaml
    expect: { exit: 0, stdout: { contains: traffic-split } }
    in_words: rules with traffic-split
    cause: Weights count only with two backends or more.
  - goal: "`new` gets the most"
    explain: GET /about
    expect: { upstream.nodes.0.address: { contains: "shop:8080" } }
    in_words: the heaviest upstream is shop:8080
    cause: Give `new` the higher `weight`, and apply the rules again.
  - goal: "`old` still gets some"
    explain: GET /about
    expect: { split.0.weight: { at_least: 1 }, split.1.weight: { at_least: 1 } }
    in_words: two upstreams, neither with the weight 0
    cause: A backend with the weight 0 gets no requests. Give `old` at least 1.
wrong_answers:
  - name: The weights swapped
    run: |
      printf '          weight: 3\n        - { serviceName: new, servicePort: 8080, weight: 1 }\n' >> shop.yaml
      gw k8s translate -f shop.yaml | gw apply -f - --yes
    reason: the higher `weight`
  - name: Nothing left for old
    run: |
      printf '          weight: 0\n        - { serviceName: new, servicePort: 8080, weight: 1 }\n' >> shop.yaml
      gw k8s translate -f shop.yaml | gw apply -f - --yes
    reason: Give `old` at least 1

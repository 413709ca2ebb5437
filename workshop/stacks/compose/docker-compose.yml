# `gw workshop up --stack compose` runs this, and sets the variables.
x-often: &often
  interval: 3s
  timeout: 3s
  retries: 40

x-gw: &gw
  build:
    context: ../../..
    dockerfile: workshop/stacks/compose/Dockerfile
  init: true

services:
  gateway:
    <<: *gw
    command:
      - serve
      - --config=/work/config.yaml
      - --etcd=http://etcd:2379
      - --tls-port=off
      # A rule may call the gateway by the address that the learner uses.
      - --alias=127.0.0.1:${WORKSHOP_PORT_PROXY:-19080}=127.0.0.1:9080
      - --alias=localhost:${WORKSHOP_PORT_PROXY:-19080}=127.0.0.1:9080
    environment:
      WORKSHOP_KEY: ${WORKSHOP_KEY:?gw workshop sets it}
      # A published port's clients come from Docker's bridge, not from loopback.
      WORKSHOP_IP: 0.0.0.0
      WORKSHOP_ADMINS: 0.0.0.0/0
    volumes:
      - { type: bind, source: "${WORKSHOP_FOLDER:?gw workshop sets it}", target: /work, read_only: true }
      - gateway:/data
    ports:
      - 127.0.0.1:${WORKSHOP_PORT_PROXY:-19080}:9080
      - 127.0.0.1:${WORKSHOP_PORT_ADMIN:-19180}:9180
      - 127.0.0.1:${WORKSHOP_PORT_METRICS:-19091}:9091
    depends_on:
      etcd: { condition: service_healthy }
    healthcheck:
      <<: *often
      test: [CMD, wget, -qO-, "http://127.0.0.1:9090/status/ready"]

  etcd:
    image: bitnamilegacy/etcd:3.5.21
    environment:
      ALLOW_NONE_AUTHENTICATION: "yes"
      ETCD_ADVERTISE_CLIENT_URLS: http://etcd:2379
    volumes:
      - etcd:/bitnami/etcd
    healthcheck:
      <<: *often
      test: [CMD, etcdctl, endpoint, health]

  httpbin:
    image: kong/httpbin:0.2.3
    ports:
      - 127.0.0.1:${WORKSHOP_PORT_HTTPBIN:-18000}:80
    healthcheck:
      <<: *often
      test: [CMD, bash, -c, "</dev/tcp/127.0.0.1/80"]

  demo:
    <<: *gw
    entrypoint: [node, /gw/dist/bundle/demo-main.js]
    command: []
    networks:
      default:
        aliases: [shop, auth, pricing, stock1, stock2, stock3]
    ports:
      - 127.0.0.1:${WORKSHOP_PORT_SHOP:-18080}:8080
      - 127.0.0.1:${WORKSHOP_PORT_AUTH:-18081}:8081
      - 127.0.0.1:${WORKSHOP_PORT_PRICING:-17071}:7071
      - 127.0.0.1:${WORKSHOP_PORT_STOCK1:-18091}:8091
      - 127.0.0.1:${WORKSHOP_PORT_STOCK2:-18092}:8092
      - 127.0.0.1:${WORKSHOP_PORT_STOCK3:-18093}:8093
    healthcheck:
      <<: *often
      test: [CMD, wget, -qO-, "http://127.0.0.1:8080/about"]

  prometheus:
    image: prom/prometheus:v3.1.0
    volumes:
      - type: bind
        source: ${WORKSHOP_CONFIGS:-.}/prometheus.yml
        target: /etc/prometheus/prometheus.yml
        read_only: true
    ports:
      - 127.0.0.1:${WORKSHOP_PORT_PROMETHEUS:-19090}:9090
    healthcheck:
      <<: *often
      test: [CMD, wget, -qO-, "http://127.0.0.1:9090/-/ready"]

  loki:
    image: grafana/loki:3.2.1
    # The image's own settings, without its usage reports.
    command: [-config.file=/etc/loki/local-config.yaml, -reporting.enabled=false]
    ports:
      - 127.0.0.1:${WORKSHOP_PORT_LOKI:-13100}:3100
    healthcheck:
      <<: *often
      test: [CMD, wget, -qO-, "http://127.0.0.1:3100/ready"]

  jaeger:
    image: jaegertracing/all-in-one:1.62.0
    environment:
      COLLECTOR_OTLP_HTTP_HOST_PORT: 0.0.0.0:4318
    ports:
      - 127.0.0.1:${WORKSHOP_PORT_JAEGER:-14318}:4318
      - 127.0.0.1:${WORKSHOP_PORT_JAEGERUI:-16686}:16686
    healthcheck:
      <<: *often
      test: [CMD, wget, -qO-, "http://127.0.0.1:14269/"]

  grafana:
    image: grafana/grafana:11.3.0
    environment:
      GF_AUTH_ANONYMOUS_ENABLED: "true"
      GF_AUTH_ANONYMOUS_ORG_ROLE: Editor
      GF_AUTH_BASIC_ENABLED: "false"
      GF_AUTH_DISABLE_LOGIN_FORM: "true"
      GF_DASHBOARDS_DEFAULT_HOME_DASHBOARD_PATH: /dashboards/metrics.json
      # Each of these would call a server on the internet.
      GF_ANALYTICS_REPORTING_ENABLED: "false"
      GF_ANALYTICS_CHECK_FOR_UPDATES: "false"
      GF_ANALYTICS_CHECK_FOR_PLUGIN_UPDATES: "false"
      GF_NEWS_NEWS_FEED_ENABLED: "false"
      GF_PLUGINS_PREINSTALL_DISABLED: "true"
      GF_PLUGINS_PUBLIC_KEY_RETRIEVAL_DISABLED: "true"
      GF_SECURITY_DISABLE_GRAVATAR: "true"
    volumes:
      - type: bind
        source: ${WORKSHOP_CONFIGS:-.}/grafana/datasources.yml
        target: /etc/grafana/provisioning/datasources/workshop.yml
        read_only: true
      - type: bind
        source: ${WORKSHOP_CONFIGS:-.}/grafana/dashboards.yml
        target: /etc/grafana/provisioning/dashboards/workshop.yml
        read_only: true
      - type: bind
        source: ${WORKSHOP_CONFIGS:-.}/grafana/dashboards
        target: /dashboards
        read_only: true
    ports:
      - 127.0.0.1:${WORKSHOP_PORT_GRAFANA:-13000}:3000
    healthcheck:
      <<: *often
      test: [CMD, wget, -qO-, "http://127.0.0.1:3000/api/health"]

volumes:
  etcd: {}
  gateway: {}

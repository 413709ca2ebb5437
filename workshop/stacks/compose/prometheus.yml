global:
  # Far more often than in production, so that a learner sees a request at once.
  scrape_interval: 2s

scrape_configs:
  - job_name: gw
    metrics_path: /apisix/prometheus/metrics
    static_configs:
      - targets: ["gateway:9091"]

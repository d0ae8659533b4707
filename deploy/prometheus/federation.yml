# For a central Prometheus that gathers several posts. The same alerts and dashboard work on it.
global:
  scrape_interval: 60s

rule_files:
  - alerts.yml

scrape_configs:
  - job_name: posts
    honor_labels: true
    metrics_path: /federate
    params:
      "match[]": ['{job="cbm"}']
    static_configs:
      - targets: ["north.example:9090"]
        labels:
          post: north
      - targets: ["south.example:9090"]
        labels:
          post: south

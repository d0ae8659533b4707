global:
  scrape_interval: 15s
  evaluation_interval: 15s

rule_files:
  - alerts.yml

alerting:
  alertmanagers:
    - static_configs:
        - targets: ["127.0.0.1:9093"]

scrape_configs:
  - job_name: cbm
    static_configs:
      - targets: ["127.0.0.1:9743"]
        labels:
          post: north  # the alerts and the dashboard tell posts apart by this

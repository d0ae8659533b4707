apiVersion: 1
datasources:
  - name: Prometheus
    uid: cbm-prometheus
    type: prometheus
    access: proxy
    url: http://127.0.0.1:9090
    jsonData:
      # The longest scrape interval that we ship, in federation.yml. Rates need it to find points.
      timeInterval: 60s

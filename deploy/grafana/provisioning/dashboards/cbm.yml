apiVersion: 1
providers:
  - name: cbm
    type: file
    options:
      path: /var/lib/grafana/dashboards

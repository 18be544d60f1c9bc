apiVersion: 1
providers:
  - name: plbf
    type: file
    options:
      path: /etc/grafana/dashboards

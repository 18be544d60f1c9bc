global:
  scrape_interval: 15s
  evaluation_interval: 15s

rule_files:
  - alerts.yml

scrape_configs:
  - job_name: plbf
    static_configs:
      - targets: ["plbfd:9464"]
      # With the compose profile `cluster`:
      # - targets: ["replica-1:9464", "replica-2:9464", "replica-3:9464"]

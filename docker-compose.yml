# plbfd, Prometheus and Grafana, for one machine. Every port is published on loopback only.
version: "3.8"

services:
  plbfd:
    build:
      context: .
      dockerfile: deploy/Dockerfile
    # Only these services and this machine can reach it.
    command: ["--insecure"]
    ports: ["127.0.0.1:50051:50051"]
    volumes: ["filters:/var/lib/plbf"]
    read_only: true
    cap_drop: [ALL]
    stop_grace_period: 60s
    restart: unless-stopped

  prometheus:
    image: prom/prometheus:v2.42.0
    ports: ["127.0.0.1:9090:9090"]
    volumes: ["./deploy/prometheus:/etc/prometheus:ro", "metrics:/prometheus"]
    restart: unless-stopped

  grafana:
    image: grafana/grafana:10.4.2
    environment:
      GF_AUTH_ANONYMOUS_ENABLED: "true"
      GF_DASHBOARDS_DEFAULT_HOME_DASHBOARD_PATH: /etc/grafana/dashboards/plbf.json
    ports: ["127.0.0.1:3000:3000"]
    volumes:
      - ./deploy/grafana/provisioning:/etc/grafana/provisioning:ro
      - ./deploy/grafana/dashboards:/etc/grafana/dashboards:ro
    restart: unless-stopped

volumes:
  filters:
  metrics:

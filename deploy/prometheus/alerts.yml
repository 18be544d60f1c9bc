# docs/operations.md says what to do about each.
groups:
  - name: plbf
    rules:
      - alert: PlbfDown
        expr: up{job="plbf"} == 0
        for: 2m
        labels: {severity: critical}
        annotations: {summary: "plbfd cannot be scraped"}

      - alert: PlbfFilterDamaged
        expr: plbf_filter_damaged == 1
        labels: {severity: critical}
        annotations: {summary: "{{ $labels.filter }} is damaged, and its queries fail"}

      - alert: PlbfFilterShrunk
        expr: plbf_filter_shrunk == 1
        labels: {severity: critical}
        annotations: {summary: "{{ $labels.filter }} has lost most of its keys"}

      # A filter that was built once is no feed, so "default" counts only if it has been refreshed.
      - alert: PlbfSourceStale
        expr: >
          time() - plbf_source_last_build_timestamp_seconds{source!="added"} > 2 * 86400
          unless changes(plbf_source_last_build_timestamp_seconds{source="default"}[14d]) == 0
        labels: {severity: warning}
        annotations: {summary: "{{ $labels.source }} of {{ $labels.filter }} has not been built for two days"}

      - alert: PlbfStoreErrors
        expr: increase(plbf_store_errors_total[10m]) > 0
        labels: {severity: critical}
        annotations: {summary: "Writes to the store fail"}

      # A build that a crash interrupted is counted before the first scrape, which increase() misses.
      - alert: PlbfBuildFailed
        expr: >
          increase(plbf_builds_total{result="failed"}[15m]) > 0
          or (plbf_builds_total{result="failed"} > 0 unless plbf_builds_total{result="failed"} offset 15m)
        labels: {severity: warning}
        annotations: {summary: "A build failed, so its filter is out of date"}

      # Builds that took long, and those that never end.
      - alert: PlbfBuildsSlow
        expr: >
          max by (job, instance) (
            histogram_quantile(0.9, rate(plbf_build_duration_seconds_bucket{phase="total"}[1h])) > 900
          )
          or (
            sum by (job, instance) (min_over_time(plbf_builds_in_progress{state="running"}[30m])) > 0
            and sum by (job, instance) (plbf_builds_in_progress offset 30m) > 0
            and sum by (job, instance) (increase(plbf_builds_total[30m])) == 0
          )
        labels: {severity: warning}
        annotations: {summary: "Builds take more than 15 minutes"}

      - alert: PlbfCompactionFailing
        expr: increase(plbf_compactions_total{result="failed"}[10m]) > 0
        labels: {severity: warning}
        annotations: {summary: "Compactions fail, so changes pile up"}

      # A re-plan should have corrected this long before. A handful of false positives is noise.
      # A version without records has no measured rate, so the second part estimates one.
      - alert: PlbfFprOverTarget
        expr: >
          (
            plbf_filter_measured_fpr > 2 * (plbf_filter_target_fpr or plbf_filter_expected_fpr)
            and plbf_filter_measured_fpr * plbf_filter_measured_non_keys > 20
          )
          or (
            increase(plbf_query_false_positives_total[15m]) > 50
            and increase(plbf_query_false_positives_total[15m]) / (
              increase(plbf_query_false_positives_total[15m])
              + ignoring (answer) increase(plbf_query_keys_total{answer="no"}[15m])
            ) > 2 * plbf_filter_expected_fpr
            unless plbf_filter_measured_fpr
          )
        for: 15m
        labels: {severity: warning}
        annotations: {summary: "{{ $labels.filter }} has over twice its target false-positive rate"}

      - alert: PlbfReplicaDiverged
        expr: plbf_replica_diverged == 1
        labels: {severity: critical}
        annotations: {summary: "NATS has lost writes, and this replica may have their only copy"}

      # A healthy replica applies its own heartbeat twice a second.
      - alert: PlbfReplicaStale
        expr: plbf_replica_staleness_seconds > 30
        for: 1m
        labels: {severity: critical}
        annotations: {summary: "A replica is cut off or far behind, and fails its queries"}

      - alert: PlbfReplicaLagging
        expr: plbf_replica_lag_events > 1000 or plbf_replica_missing_bytes > 0
        for: 30m
        labels: {severity: warning}
        annotations: {summary: "A replica does not keep up with the cluster"}

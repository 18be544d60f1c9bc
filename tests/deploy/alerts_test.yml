rule_files: [../../deploy/prometheus/alerts.yml]

# In each test, instance a is in trouble and b is not.
tests:
  - interval: 1m
    input_series:
      - {series: 'up{job="plbf",instance="a"}', values: '1 0x5'}
      - {series: 'up{job="plbf",instance="b"}', values: '1 1 1 1 0 1'}
      - {series: 'plbf_filter_damaged{instance="a"}', values: '0 1x5'}
      - {series: 'plbf_filter_damaged{instance="b"}', values: '0x5'}
      - {series: 'plbf_filter_shrunk{instance="a"}', values: '0 1x5'}
      - {series: 'plbf_filter_shrunk{instance="b"}', values: '0 1 0x3'}
      - {series: 'plbf_store_errors_total{instance="a"}', values: '0 0 3 3 3'}
      - {series: 'plbf_store_errors_total{instance="b"}', values: '3x5'}
      - {series: 'plbf_compactions_total{result="failed",instance="a"}', values: '0+1x5'}
      - {series: 'plbf_compactions_total{result="succeeded",instance="b"}', values: '0+1x5'}
    promql_expr_test:
      - expr: count by (alertname, instance) (ALERTS{alertstate="firing"})
        eval_time: 4m
        exp_samples:
          - {labels: '{alertname="PlbfDown",instance="a"}', value: 1}
          - {labels: '{alertname="PlbfFilterDamaged",instance="a"}', value: 1}
          - {labels: '{alertname="PlbfFilterShrunk",instance="a"}', value: 1}
          - {labels: '{alertname="PlbfStoreErrors",instance="a"}', value: 1}
          - {labels: '{alertname="PlbfCompactionFailing",instance="a"}', value: 1}

  - interval: 1m
    input_series:
      - {series: 'plbf_builds_total{result="failed",instance="a"}', values: '0x25 1x5'}
      - {series: 'plbf_builds_total{result="failed",instance="a-restarted"}', values: '_x25 1x5'}
      - {series: 'plbf_builds_total{result="failed",instance="b"}', values: '0 1x30'}
    promql_expr_test:
      - expr: count by (alertname, instance) (ALERTS{alertstate="firing"})
        eval_time: 29m
        exp_samples:
          - {labels: '{alertname="PlbfBuildFailed",instance="a"}', value: 1}
          - {labels: '{alertname="PlbfBuildFailed",instance="a-restarted"}', value: 1}

  - interval: 1m
    input_series:
      - {series: 'plbf_build_duration_seconds_bucket{phase="total",le="900",instance="a"}', values: '0x40'}
      - {series: 'plbf_build_duration_seconds_bucket{phase="total",le="3600",instance="a"}', values: '0x20 1x20'}
      - {series: 'plbf_build_duration_seconds_bucket{phase="total",le="+Inf",instance="a"}', values: '0x20 1x20'}
      - {series: 'plbf_builds_in_progress{state="running",instance="a-stuck"}', values: '1x40'}
      - {series: 'plbf_builds_total{result="succeeded",instance="a-stuck"}', values: '5x40'}
      - {series: 'plbf_builds_in_progress{state="running",instance="b"}', values: '1x40'}
      - {series: 'plbf_builds_total{result="succeeded",instance="b"}', values: '0+1x40'}
      - {series: 'plbf_build_duration_seconds_bucket{phase="total",le="900",instance="b"}', values: '0+1x40'}
      - {series: 'plbf_build_duration_seconds_bucket{phase="total",le="+Inf",instance="b"}', values: '0+1x40'}
    promql_expr_test:
      - expr: count by (alertname, instance) (ALERTS{alertstate="firing"})
        eval_time: 35m
        exp_samples:
          - {labels: '{alertname="PlbfBuildsSlow",instance="a"}', value: 1}
          - {labels: '{alertname="PlbfBuildsSlow",instance="a-stuck"}', value: 1}

  - interval: 1m
    input_series:
      - {series: 'plbf_filter_measured_fpr{filter="a"}', values: '0.56x40'}
      - {series: 'plbf_filter_measured_non_keys{filter="a"}', values: '10000x40'}
      - {series: 'plbf_filter_target_fpr{filter="a"}', values: '0.01x40'}
      - {series: 'plbf_filter_measured_fpr{filter="a-budget"}', values: '0.56x40'}
      - {series: 'plbf_filter_measured_non_keys{filter="a-budget"}', values: '10000x40'}
      - {series: 'plbf_filter_expected_fpr{filter="a-budget"}', values: '0.1x40'}
      - {series: 'plbf_filter_measured_fpr{filter="b-replanned"}', values: '0.56x25 0.01x15'}
      - {series: 'plbf_filter_measured_non_keys{filter="b-replanned"}', values: '10000x40'}
      - {series: 'plbf_filter_target_fpr{filter="b-replanned"}', values: '0.01x40'}
      - {series: 'plbf_filter_expected_fpr{filter="b-replanned"}', values: '0.001x40'}
      - {series: 'plbf_filter_measured_fpr{filter="b-quiet"}', values: '0.1x40'}
      - {series: 'plbf_filter_measured_non_keys{filter="b-quiet"}', values: '30x40'}
      - {series: 'plbf_filter_target_fpr{filter="b-quiet"}', values: '0.01x40'}
    promql_expr_test:
      - expr: count by (alertname, filter) (ALERTS{alertstate="firing"})
        eval_time: 35m
        exp_samples:
          - {labels: '{alertname="PlbfFprOverTarget",filter="a"}', value: 1}
          - {labels: '{alertname="PlbfFprOverTarget",filter="a-budget"}', value: 1}

  # Filters without records.
  - interval: 1m
    input_series:
      - {series: 'plbf_query_false_positives_total{filter="a"}', values: '0+300x40'}
      - {series: 'plbf_query_keys_total{filter="a",answer="no"}', values: '0+10000x40'}
      - {series: 'plbf_filter_expected_fpr{filter="a"}', values: '0.01x40'}
      - {series: 'plbf_query_false_positives_total{filter="b"}', values: '0+150x40'}
      - {series: 'plbf_query_keys_total{filter="b",answer="no"}', values: '0+10000x40'}
      - {series: 'plbf_filter_expected_fpr{filter="b"}', values: '0.01x40'}
      - {series: 'plbf_query_false_positives_total{filter="b-quiet"}', values: '0+1x40'}
      - {series: 'plbf_query_keys_total{filter="b-quiet",answer="no"}', values: '0+2x40'}
      - {series: 'plbf_filter_expected_fpr{filter="b-quiet"}', values: '0.01x40'}
    promql_expr_test:
      - expr: count by (alertname, filter) (ALERTS{alertstate="firing"})
        eval_time: 35m
        exp_samples:
          - {labels: '{alertname="PlbfFprOverTarget",filter="a"}', value: 1}

  - interval: 1m
    input_series:
      - {series: 'plbf_replica_staleness_seconds{instance="a"}', values: '0x30 0+60x10'}
      - {series: 'plbf_replica_staleness_seconds{instance="b"}', values: '0x34 40 0x5'}
      - {series: 'plbf_replica_diverged{instance="a"}', values: '0x34 1x5'}
      - {series: 'plbf_replica_diverged{instance="b"}', values: '0x40'}
      - {series: 'plbf_replica_lag_events{instance="a"}', values: '0+1000x40'}
      - {series: 'plbf_replica_lag_events{instance="b"}', values: '3x30 5000x10'}
      - {series: 'plbf_replica_missing_bytes{instance="a-copying"}', values: '1000x40'}
      - {series: 'plbf_replica_missing_bytes{instance="b"}', values: '0x30 1000x10'}
    promql_expr_test:
      - expr: count by (alertname, instance) (ALERTS{alertstate="firing"})
        eval_time: 35m
        exp_samples:
          - {labels: '{alertname="PlbfReplicaDiverged",instance="a"}', value: 1}
          - {labels: '{alertname="PlbfReplicaStale",instance="a"}', value: 1}
          - {labels: '{alertname="PlbfReplicaLagging",instance="a"}', value: 1}
          - {labels: '{alertname="PlbfReplicaLagging",instance="a-copying"}', value: 1}

  - interval: 1d
    input_series:
      - {series: 'plbf_source_last_build_timestamp_seconds{source="feed",instance="a"}', values: '0x4'}
      - {series: 'plbf_source_last_build_timestamp_seconds{source="default",instance="a"}', values: '0 86400x3'}
      - {series: 'plbf_source_last_build_timestamp_seconds{source="feed",instance="b"}', values: '0+86400x4'}
      - {series: 'plbf_source_last_build_timestamp_seconds{source="default",instance="b"}', values: '0x4'}
      - {series: 'plbf_source_last_build_timestamp_seconds{source="added",instance="b"}', values: '0 86400x3'}
    promql_expr_test:
      - expr: count by (alertname, source, instance) (ALERTS{alertstate="firing"})
        eval_time: 4d
        exp_samples:
          - {labels: '{alertname="PlbfSourceStale",source="feed",instance="a"}', value: 1}
          - {labels: '{alertname="PlbfSourceStale",source="default",instance="a"}', value: 1}

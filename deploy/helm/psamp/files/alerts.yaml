groups:
  - name: psamp
    rules:
      - alert: PsampNothingAttached
        expr: psamp_hooks == 0
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: psamp on {{ $labels.instance }} samples no interface; check its globs.
      - alert: PsampCollectorDown
        expr: psamp_collector_up == 0
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: psamp on {{ $labels.instance }} cannot reach {{ $labels.collector }}; its log says why.
      - alert: PsampLosesReports
        expr: |
          sum by (instance, collector, reason) (rate(psamp_lost_reports_total{reason!="own_traffic"}[10m]))
            > on (instance, collector) group_left 0.01 * rate(psamp_exported_reports_total[10m])
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: Over 1% of the reports for {{ $labels.collector }} are lost ({{ $labels.reason }}).
      - alert: PsampReloadFailed
        expr: psamp_config_last_reload_successful == 0
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: psamp on {{ $labels.instance }} has refused its new configuration, and will not start with it.
      - alert: PsampHooksHidden
        expr: psamp_hidden_hooks > 0
        for: 15m
        labels: {severity: info}
        annotations:
          summary: Another tool runs before psamp on {{ $labels.instance }}; psamp status shows on which interfaces.
      - alert: PsampKubernetesUnreachable
        expr: psamp_kubernetes_up == 0
        for: 15m
        labels: {severity: info}
        annotations:
          summary: psamp on {{ $labels.instance }} cannot name new pods.

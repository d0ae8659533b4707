groups:
  - name: cbm
    rules:
      - alert: CbmArrayFailed
        expr: cbm_array_verdict{verdict="failed"} == 1
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.post }}: array {{ $labels.array }} has failed"
          summary_uk: "{{ $labels.post }}: решітка {{ $labels.array }} відмовила"
          runbook: docs/runbook.md#cbmarrayfailed

      - alert: CbmReplacementDue
        expr: cbm_recommendation_units and cbm_recommendation_open == 1
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.post }}: units to replace in array {{ $labels.array }}: {{ $value }}"
          summary_uk: "{{ $labels.post }}: до заміни в решітці {{ $labels.array }}: {{ $value }} шт."
          runbook: docs/runbook.md#cbmreplacementdue

      - alert: CbmReplacementOverdue
        expr: cbm_recommendation_due_seconds < 0
        for: 15m
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.post }}: the replacement in array {{ $labels.array }} is overdue"
          summary_uk: "{{ $labels.post }}: термін заміни в решітці {{ $labels.array }} минув"
          runbook: docs/runbook.md#cbmreplacementoverdue

      - alert: CbmRiskHigh
        expr: cbm_array_risk_ratio > cbm_array_max_risk_ratio
        for: 5m
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.post }}: the risk of losing array {{ $labels.array }} is {{ $value | humanizePercentage }}"
          summary_uk: "{{ $labels.post }}: ризик втрати решітки {{ $labels.array }} становить {{ $value | humanizePercentage }}"
          runbook: docs/runbook.md#cbmriskhigh

      - alert: CbmSparesShort
        expr: cbm_spares_warning == 1
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.post }}: spares of {{ $labels.part }} are running short"
          summary_uk: "{{ $labels.post }}: бракує ЗІП: {{ $labels.part }}"
          runbook: docs/runbook.md#cbmsparesshort

      - alert: CbmCommonCause
        expr: cbm_array_warning{code=~"hot_spot|burst"} == 1
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.post }}: failures cluster in array {{ $labels.array }}"
          summary_uk: "{{ $labels.post }}: у решітці {{ $labels.array }} скупчуються відмови"
          runbook: docs/runbook.md#cbmcommoncause

      - alert: CbmBskkSilent
        expr: cbm_array_silence_seconds > ignoring (array) group_left () cbm_silence_limit_seconds
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.post }}: BSKK of array {{ $labels.array }} is silent"
          summary_uk: "{{ $labels.post }}: ВСКК решітки {{ $labels.array }} мовчить"
          runbook: docs/runbook.md#cbmbskksilent

      - alert: CbmDaemonDown
        expr: up{job=~"cbm|posts"} == 0
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.post }}: the daemon cannot be reached"
          summary_uk: "{{ $labels.post }}: служба недоступна"
          runbook: docs/runbook.md#cbmdaemondown

      - alert: CbmBrokerLost
        expr: cbm_broker_connected == 0
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.post }}: the daemon has no link to the broker"
          summary_uk: "{{ $labels.post }}: немає зв’язку з брокером"
          runbook: docs/runbook.md#cbmbrokerlost

      - alert: CbmStorageFailing
        expr: cbm_storage_ok == 0
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.post }}: the database cannot be written"
          summary_uk: "{{ $labels.post }}: не вдається записати базу даних"
          runbook: docs/runbook.md#cbmstoragefailing

      - alert: CbmAssessmentFailing
        expr: cbm_array_assessment_error == 1
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.post }}: the state of array {{ $labels.array }} is unknown"
          summary_uk: "{{ $labels.post }}: стан решітки {{ $labels.array }} невідомий"
          runbook: docs/runbook.md#cbmassessmentfailing

      - alert: CbmHistoryInDoubt
        expr: cbm_notice{code!="meter_behind"} == 1
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.post }}: the hour meter or the history of array {{ $labels.array }} needs attention"
          summary_uk: "{{ $labels.post }}: перевірте лічильник наробітку або історію решітки {{ $labels.array }}"
          runbook: docs/runbook.md#cbmhistoryindoubt

      - alert: CbmEventsRejected
        expr: increase(cbm_events_total{result="rejected"}[1h]) > 0
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.post }}: events are being rejected"
          summary_uk: "{{ $labels.post }}: події відхиляються"
          runbook: docs/runbook.md#cbmeventsrejected

      - alert: CbmAlertsUndelivered
        expr: cbm_notification_channels_failing > 0
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.post }}: the daemon's own alerts do not get through"
          summary_uk: "{{ $labels.post }}: сповіщення служби не доставляються"
          runbook: docs/runbook.md#cbmalertsundelivered

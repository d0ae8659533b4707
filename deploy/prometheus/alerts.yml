# A series ends when the daemon is down, is cut off or cannot assess, and Alertmanager would then
# report the alert as resolved. So each rule has a second part, which holds the alert meanwhile:
#   - by the last known value, for three days, where the series is there in good times too;
#   - by the alert's own state, in ALERTS, where the series is there only in bad times.
# A healthy daemon ends the hold, so that an array which was removed does not alert on.
# Work that rests only on units in doubt (cbm_array_unsure) alerts as the question, CbmArrayInDoubt.
# A post of an earlier release does not tell which doubts are decisive, so there each one counts.
groups:
  - name: cbm
    rules:
      - alert: CbmArrayFailed
        expr: |
          (
            cbm_array_verdict{verdict="failed"} == 1
            or last_over_time(cbm_array_verdict{verdict="failed"}[3d]) == 1 unless on (post) cbm_healthy == 1
          ) unless ignoring (verdict) last_over_time(cbm_array_unsure[3d]) == 1
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.post }}: array {{ $labels.array }} has failed"
          summary_uk: "{{ $labels.post }}: решітка {{ $labels.array }} відмовила"
          runbook: docs/runbook.md#cbmarrayfailed

      - alert: CbmReplacementDue
        expr: |
          (
            cbm_recommendation_units and cbm_recommendation_open == 1
            or last_over_time(cbm_recommendation_units[3d]) and last_over_time(cbm_recommendation_open[3d]) == 1
            unless on (post) cbm_healthy == 1
          ) unless last_over_time(cbm_recommendation_can_wait[3d]) == 1
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.post }}: units to replace in array {{ $labels.array }}: {{ $value }}"
          summary_uk: "{{ $labels.post }}: до заміни в решітці {{ $labels.array }}: {{ $value }} шт."
          runbook: docs/runbook.md#cbmreplacementdue

      - alert: CbmReplacementOverdue
        expr: |
          cbm_recommendation_due_seconds < 0
          or max without (alertname, alertstate, severity) (ALERTS{alertname="CbmReplacementOverdue", alertstate="firing"})
          unless cbm_recommendation_open unless on (post) cbm_healthy == 1
        for: 15m
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.post }}: the replacement in array {{ $labels.array }} is overdue"
          summary_uk: "{{ $labels.post }}: строк заміни в решітці {{ $labels.array }} минув"
          runbook: docs/runbook.md#cbmreplacementoverdue

      # So that a risk which hovers at its limit is one alert, it ends only once the risk has fallen
      # to half of the limit, or has stayed within the limit for a day.
      - alert: CbmRiskHigh
        expr: |
          (
            (cbm_array_horizon_risk_ratio or cbm_array_risk_ratio) > cbm_array_max_risk_ratio
            or cbm_array_horizon_risk_ratio > cbm_array_max_risk_ratio / 2
            and max_over_time(cbm_array_horizon_risk_ratio[1d]) > cbm_array_max_risk_ratio
            and on (post, array) ALERTS{alertname="CbmRiskHigh", alertstate="firing"}
            or (last_over_time(cbm_array_horizon_risk_ratio[3d]) or last_over_time(cbm_array_risk_ratio[3d]))
            > last_over_time(cbm_array_max_risk_ratio[3d]) unless on (post) cbm_healthy == 1
          ) unless last_over_time(cbm_array_unsure[3d]) == 1
        for: 5m
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.post }}: the risk that array {{ $labels.array }} fails is {{ $value | humanizePercentage }}; its page says what would lower it"
          summary_uk: "{{ $labels.post }}: ризик відмови решітки {{ $labels.array }} становить {{ $value | humanizePercentage }}; як його знизити, указано на її сторінці"
          runbook: docs/runbook.md#cbmriskhigh

      - alert: CbmArrayInDoubt
        expr: |
          (cbm_array_decisive_doubts or cbm_array_doubts) > 0
          or (last_over_time(cbm_array_decisive_doubts[3d]) or last_over_time(cbm_array_doubts[3d])) > 0
          unless on (post) cbm_healthy == 1
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.post }}: a question about array {{ $labels.array }} awaits an answer"
          summary_uk: "{{ $labels.post }}: запитання щодо решітки {{ $labels.array }} чекає на відповідь"
          runbook: docs/runbook.md#cbmarrayindoubt

      - alert: CbmSparesShort
        expr: |
          cbm_spares_warning == 1
          or last_over_time(cbm_spares_warning[3d]) == 1 unless on (post) cbm_healthy == 1
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.post }}: spares of {{ $labels.part }} are running short"
          summary_uk: "{{ $labels.post }}: бракує ЗІП: {{ $labels.part }}"
          runbook: docs/runbook.md#cbmsparesshort

      - alert: CbmRateRising
        expr: |
          cbm_array_warning{code="rate_rising"} == 1
          or max without (alertname, alertstate, severity) (ALERTS{alertname="CbmRateRising", alertstate="firing"})
          unless on (post, array) cbm_array_verdict unless on (post) cbm_healthy == 1
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.post }}: failures have risen sharply in array {{ $labels.array }}"
          summary_uk: "{{ $labels.post }}: у решітці {{ $labels.array }} різко зросла інтенсивність відмов"
          runbook: docs/runbook.md#cbmraterising

      - alert: CbmCommonCause
        expr: |
          cbm_array_warning{code=~"hot_spot|burst|bad_lot|lot_below_datasheet"} == 1
          or max without (alertname, alertstate, severity) (ALERTS{alertname="CbmCommonCause", alertstate="firing"})
          unless on (post, array) cbm_array_verdict unless on (post) cbm_healthy == 1
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.post }}: failures cluster in array {{ $labels.array }}"
          summary_uk: "{{ $labels.post }}: у решітці {{ $labels.array }} скупчуються відмови"
          runbook: docs/runbook.md#cbmcommoncause

      - alert: CbmSidelobesHigh
        expr: |
          (
            cbm_array_peak_sidelobe_ratio > cbm_array_max_peak_sidelobe_ratio
            or last_over_time(cbm_array_peak_sidelobe_ratio[3d]) > last_over_time(cbm_array_max_peak_sidelobe_ratio[3d])
            unless on (post) cbm_healthy == 1
          ) unless last_over_time(cbm_array_unsure[3d]) == 1
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.post }}: the sidelobes of array {{ $labels.array }} are over their limit"
          summary_uk: "{{ $labels.post }}: рівень бічних пелюсток решітки {{ $labels.array }} перевищив допустимий"
          runbook: docs/runbook.md#cbmsidelobeshigh

      # BSKK may be off during a window. An alert from before the window stays, or it would be
      # reported as resolved.
      - alert: CbmBskkSilent
        expr: |
          cbm_array_silence_seconds > ignoring (array) group_left () cbm_silence_limit_seconds
          unless (
            cbm_array_silence_seconds and on (post) cbm_window_under_way == 1
            unless on (post, array) ALERTS{alertname="CbmBskkSilent", alertstate="firing"}
          )
          or max without (alertname, alertstate, severity) (ALERTS{alertname="CbmBskkSilent", alertstate="firing"})
          unless cbm_array_silence_seconds unless on (post) cbm_healthy == 1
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
        expr: |
          cbm_broker_connected == 0
          or max without (alertname, alertstate, severity) (ALERTS{alertname="CbmBrokerLost", alertstate="firing"})
          unless on (post) cbm_broker_connected
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.post }}: the daemon has no link to the broker"
          summary_uk: "{{ $labels.post }}: немає зв’язку з брокером"
          runbook: docs/runbook.md#cbmbrokerlost

      - alert: CbmMessagesLost
        expr: |
          cbm_link_fault == 1
          or max without (alertname, alertstate, severity) (ALERTS{alertname="CbmMessagesLost", alertstate="firing"})
          unless on (post) cbm_broker_connected == 1
        for: 2m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.post }}: messages can be lost at the broker ({{ $labels.code }})"
          summary_uk: "{{ $labels.post }}: у брокері можуть губитися повідомлення ({{ $labels.code }})"
          runbook: docs/runbook.md#cbmmessageslost

      - alert: CbmStorageFailing
        expr: |
          cbm_storage_ok == 0
          or last_over_time(cbm_storage_ok[3d]) == 0 unless on (post) cbm_healthy == 1
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.post }}: the database cannot be written"
          summary_uk: "{{ $labels.post }}: запис до бази даних неможливий"
          runbook: docs/runbook.md#cbmstoragefailing

      - alert: CbmIntakeStalled
        expr: |
          cbm_intake_stalled == 1
          or last_over_time(cbm_intake_stalled[3d]) == 1 unless on (post) cbm_healthy == 1
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.post }}: the daemon is held up, and takes no events"
          summary_uk: "{{ $labels.post }}: служба затримується й не приймає подій"
          runbook: docs/runbook.md#cbmintakestalled

      - alert: CbmClockWrong
        expr: |
          abs(cbm_clock_timestamp_seconds - timestamp(cbm_clock_timestamp_seconds)) > 300
          or max without (alertname, alertstate, severity) (ALERTS{alertname="CbmClockWrong", alertstate="firing"})
          unless cbm_clock_timestamp_seconds unless on (post) cbm_healthy == 1
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.post }}: the post's clock is over 5 minutes off"
          summary_uk: "{{ $labels.post }}: годинник поста помиляється більш ніж на 5 хвилин"
          runbook: docs/runbook.md#cbmclockwrong

      - alert: CbmAssessmentFailing
        expr: |
          cbm_array_assessment_error == 1
          or last_over_time(cbm_array_assessment_error[3d]) == 1 unless on (post) cbm_healthy == 1
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.post }}: the state of array {{ $labels.array }} is unknown"
          summary_uk: "{{ $labels.post }}: стан решітки {{ $labels.array }} невідомий"
          runbook: docs/runbook.md#cbmassessmentfailing

      - alert: CbmHistoryInDoubt
        expr: |
          cbm_notice{code=~"orphans|misfits"} == 1
          or max without (alertname, alertstate, severity) (ALERTS{alertname="CbmHistoryInDoubt", alertstate="firing"})
          unless on (post) cbm_array_assessment_error
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.post }}: the history of array {{ $labels.array }} does not fit the configuration"
          summary_uk: "{{ $labels.post }}: історія решітки {{ $labels.array }} не відповідає конфігурації"
          runbook: docs/runbook.md#cbmhistoryindoubt

      - alert: CbmEventsRejected
        expr: |
          increase(cbm_events_total{result="rejected"}[1h]) > 0
          or max without (alertname, alertstate, severity) (ALERTS{alertname="CbmEventsRejected", alertstate="firing"})
          unless on (post) cbm_events_total
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.post }}: events are being rejected"
          summary_uk: "{{ $labels.post }}: події відхиляються"
          runbook: docs/runbook.md#cbmeventsrejected

      - alert: CbmAlertsUndelivered
        expr: |
          cbm_notification_channels_failing > 0
          or max without (alertname, alertstate, severity) (ALERTS{alertname="CbmAlertsUndelivered", alertstate="firing"})
          unless on (post) cbm_notification_channels_failing
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.post }}: the daemon's own alerts do not get through"
          summary_uk: "{{ $labels.post }}: сповіщення служби не доставляються"
          runbook: docs/runbook.md#cbmalertsundelivered

  - name: cbm-dashboards
    rules:
      # The urgency, and a half more when it cannot be relied on. Only 0 is shown green,
      # so a risk above its limit counts as at least 1.
      - record: cbm:array_state
        expr: |
          0.5 * (cbm_array_unsure == 1)
          or (cbm_array_urgency + 0.5) and (
            (cbm_array_decisive_doubts or cbm_array_doubts) > 0
            or cbm_array_silence_seconds > ignoring (array) group_left () cbm_silence_limit_seconds
          )
          or (cbm_array_urgency + 0.5) and on (post) (cbm_healthy == 0 or up{job=~"cbm|posts"} == 0)
          or (cbm_array_urgency == 0) + 1 and cbm_array_horizon_risk_ratio > cbm_array_max_risk_ratio
          or cbm_array_urgency
      # To the minute, as a federated sample is some seconds old.
      - record: cbm:clock_ahead_seconds
        expr: round(cbm_clock_timestamp_seconds - timestamp(cbm_clock_timestamp_seconds), 60)

# promtool test rules alerts_test.yml
# Each alert is checked a minute before it is due, and when it is.
rule_files: [alerts.yml]
evaluation_interval: 1m

tests:
  - interval: 1m
    input_series:
      - {series: 'cbm_array_verdict{post="north", array="tx", verdict="failed"}', values: 0x9 1x60}
      - {series: 'cbm_array_verdict{post="north", array="tx", verdict="operate"}', values: 1x9 0x60}
    alert_rule_test:
      - {alertname: CbmArrayFailed, eval_time: 9m}
      - alertname: CbmArrayFailed
        eval_time: 10m
        exp_alerts:
          - exp_labels: {post: north, array: tx, verdict: failed, severity: critical}
            exp_annotations:
              summary: "north: array tx has failed"
              summary_uk: "north: решітка tx відмовила"
              runbook: docs/runbook.md#cbmarrayfailed

  - interval: 1m
    input_series:
      - {series: 'cbm_recommendation_open{post="north", array="tx"}', values: 0x9 1x60}
      - {series: 'cbm_recommendation_units{post="north", array="tx"}', values: 0x9 7x60}
    alert_rule_test:
      - {alertname: CbmReplacementDue, eval_time: 9m}
      - alertname: CbmReplacementDue
        eval_time: 10m
        exp_alerts:
          - exp_labels: {post: north, array: tx, severity: warning}
            exp_annotations:
              summary: "north: units to replace in array tx: 7"
              summary_uk: "north: до заміни в решітці tx: 7 шт."
              runbook: docs/runbook.md#cbmreplacementdue

  - interval: 1m
    input_series:
      - {series: 'cbm_recommendation_due_seconds{post="north", array="tx"}', values: 540-60x60}
    alert_rule_test:
      - {alertname: CbmReplacementOverdue, eval_time: 24m}
      - alertname: CbmReplacementOverdue
        eval_time: 25m
        exp_alerts:
          - exp_labels: {post: north, array: tx, severity: critical}
            exp_annotations:
              summary: "north: the replacement in array tx is overdue"
              summary_uk: "north: строк заміни в решітці tx минув"
              runbook: docs/runbook.md#cbmreplacementoverdue

  - interval: 1m
    input_series:
      - {series: 'cbm_array_risk_ratio{post="north", array="tx"}', values: 0x70}  # with no lead time
      - {series: 'cbm_array_horizon_risk_ratio{post="north", array="tx"}', values: 0.01x9 0.05x60}
      - {series: 'cbm_array_max_risk_ratio{post="north", array="tx"}', values: 0.01x70}
    alert_rule_test:
      - {alertname: CbmRiskHigh, eval_time: 14m}
      - alertname: CbmRiskHigh
        eval_time: 15m
        exp_alerts:
          - exp_labels: {post: north, array: tx, severity: critical}
            exp_annotations:
              summary: "north: the risk that array tx fails is 5%; its page says what would lower it"
              summary_uk: "north: ризик відмови решітки tx становить 5%; як його знизити, указано на її сторінці"
              runbook: docs/runbook.md#cbmriskhigh

  # The risk of tx hovers at its limit, that of rx is repaired, and that of aux never passes it.
  - interval: 5m
    input_series:
      - {series: 'cbm_array_horizon_risk_ratio{post="north", array="tx"}', values: 0.011x3 0.009x3 0.011x3 0.009x320}
      - {series: 'cbm_array_horizon_risk_ratio{post="north", array="rx"}', values: 0.7x3 0.001x330}
      - {series: 'cbm_array_horizon_risk_ratio{post="north", array="aux"}', values: 0.009x334}
      - {series: 'cbm_array_max_risk_ratio{post="north", array="tx"}', values: 0.01x334}
      - {series: 'cbm_array_max_risk_ratio{post="north", array="rx"}', values: 0.01x334}
      - {series: 'cbm_array_max_risk_ratio{post="north", array="aux"}', values: 0.01x334}
      - {series: 'cbm_array_urgency{post="north", array="rx"}', values: 0x10}
    promql_expr_test:
      - {expr: 'count(ALERTS{alertstate="firing"})', eval_time: 15m, exp_samples: [{labels: "{}", value: 2}]}
      - {expr: 'count by (array) (ALERTS{alertstate="firing"})', eval_time: 30m, exp_samples: [{labels: '{array="tx"}', value: 1}]}
      - {expr: 'count by (array) (ALERTS{alertstate="firing"})', eval_time: 24h, exp_samples: [{labels: '{array="tx"}', value: 1}]}
      - {expr: 'count(ALERTS)', eval_time: 26h, exp_samples: []}
      - {expr: 'max(cbm:array_state)', eval_time: 15m, exp_samples: [{labels: "{}", value: 1}]}
      - {expr: 'max(cbm:array_state)', eval_time: 30m, exp_samples: [{labels: "{}", value: 0}]}

  - interval: 1m
    input_series:
      - {series: 'cbm_spares_warning{post="north", part="channel"}', values: 0x9 1x60}
    alert_rule_test:
      - {alertname: CbmSparesShort, eval_time: 24m}
      - alertname: CbmSparesShort
        eval_time: 25m
        exp_alerts:
          - exp_labels: {post: north, part: channel, severity: warning}
            exp_annotations:
              summary: "north: spares of channel are running short"
              summary_uk: "north: бракує ЗІП: channel"
              runbook: docs/runbook.md#cbmsparesshort

  - interval: 1m
    input_series:
      - {series: 'cbm_array_warning{post="north", array="tx", code="burst"}', values: _x10 1x60}
      - {series: 'cbm_array_warning{post="north", array="tx", code="rate_low"}', values: 1x70}
    alert_rule_test:
      - {alertname: CbmCommonCause, eval_time: 14m}
      - alertname: CbmCommonCause
        eval_time: 15m
        exp_alerts:
          - exp_labels: {post: north, array: tx, code: burst, severity: warning}
            exp_annotations:
              summary: "north: failures cluster in array tx"
              summary_uk: "north: у решітці tx скупчуються відмови"
              runbook: docs/runbook.md#cbmcommoncause

  - interval: 1m
    input_series:
      - {series: 'cbm_array_silence_seconds{post="north", array="tx"}', values: 0+60x60}
      - {series: 'cbm_silence_limit_seconds{post="north"}', values: 900x60}
    alert_rule_test:
      - {alertname: CbmBskkSilent, eval_time: 16m}
      - alertname: CbmBskkSilent
        eval_time: 17m
        exp_alerts:
          - exp_labels: {post: north, array: tx, severity: critical}
            exp_annotations:
              summary: "north: BSKK of array tx is silent"
              summary_uk: "north: ВСКК решітки tx мовчить"
              runbook: docs/runbook.md#cbmbskksilent

  # North's BSKK goes off in a window that lasts until minute 40. South's fell silent before its own.
  - interval: 1m
    input_series:
      - {series: 'cbm_array_silence_seconds{post="north", array="tx"}', values: 0+60x60}
      - {series: 'cbm_silence_limit_seconds{post="north"}', values: 900x60}
      - {series: 'cbm_window_under_way{post="north"}', values: 1x39 0x20}
      - {series: 'cbm_array_silence_seconds{post="south", array="tx"}', values: 0+60x34 0x25}
      - {series: 'cbm_silence_limit_seconds{post="south"}', values: 900x60}
      - {series: 'cbm_window_under_way{post="south"}', values: 0x19 1x40}
    alert_rule_test:
      - alertname: CbmBskkSilent
        eval_time: 30m
        exp_alerts:
          - exp_labels: {post: south, array: tx, severity: critical}
            exp_annotations:
              summary: "south: BSKK of array tx is silent"
              summary_uk: "south: ВСКК решітки tx мовчить"
              runbook: docs/runbook.md#cbmbskksilent
      - {alertname: CbmBskkSilent, eval_time: 39m}
      - alertname: CbmBskkSilent
        eval_time: 41m
        exp_alerts:
          - exp_labels: {post: north, array: tx, severity: critical}
            exp_annotations:
              summary: "north: BSKK of array tx is silent"
              summary_uk: "north: ВСКК решітки tx мовчить"
              runbook: docs/runbook.md#cbmbskksilent

  - interval: 1m
    input_series:
      - {series: 'up{post="north", job="cbm"}', values: 1x9 0x60}
    alert_rule_test:
      - {alertname: CbmDaemonDown, eval_time: 11m}
      - alertname: CbmDaemonDown
        eval_time: 12m
        exp_alerts:
          - exp_labels: {post: north, job: cbm, severity: critical}
            exp_annotations:
              summary: "north: the daemon cannot be reached"
              summary_uk: "north: служба недоступна"
              runbook: docs/runbook.md#cbmdaemondown

  - interval: 1m
    input_series:
      - {series: 'cbm_broker_connected{post="north"}', values: 1x9 0x60}
    alert_rule_test:
      - {alertname: CbmBrokerLost, eval_time: 11m}
      - alertname: CbmBrokerLost
        eval_time: 12m
        exp_alerts:
          - exp_labels: {post: north, severity: critical}
            exp_annotations:
              summary: "north: the daemon has no link to the broker"
              summary_uk: "north: немає зв’язку з брокером"
              runbook: docs/runbook.md#cbmbrokerlost

  - interval: 1m
    input_series:
      - {series: 'cbm_storage_ok{post="north"}', values: 1x9 0x60}
    alert_rule_test:
      - {alertname: CbmStorageFailing, eval_time: 10m}
      - alertname: CbmStorageFailing
        eval_time: 11m
        exp_alerts:
          - exp_labels: {post: north, severity: critical}
            exp_annotations:
              summary: "north: the database cannot be written"
              summary_uk: "north: запис до бази даних неможливий"
              runbook: docs/runbook.md#cbmstoragefailing

  - interval: 1m
    input_series:
      - {series: 'cbm_array_assessment_error{post="north", array="tx"}', values: 0x9 1x60}
    alert_rule_test:
      - {alertname: CbmAssessmentFailing, eval_time: 10m}
      - alertname: CbmAssessmentFailing
        eval_time: 11m
        exp_alerts:
          - exp_labels: {post: north, array: tx, severity: critical}
            exp_annotations:
              summary: "north: the state of array tx is unknown"
              summary_uk: "north: стан решітки tx невідомий"
              runbook: docs/runbook.md#cbmassessmentfailing

  - interval: 1m
    input_series:
      - {series: 'cbm_notice{post="north", array="tx", code="misfits"}', values: _x10 1x60}
      - {series: 'cbm_notice{post="north", array="tx", code="meter_held"}', values: 1x70}  # a doubt
    alert_rule_test:
      - {alertname: CbmHistoryInDoubt, eval_time: 24m}
      - alertname: CbmHistoryInDoubt
        eval_time: 25m
        exp_alerts:
          - exp_labels: {post: north, array: tx, code: misfits, severity: warning}
            exp_annotations:
              summary: "north: the history of array tx does not fit the configuration"
              summary_uk: "north: історія решітки tx не відповідає конфігурації"
              runbook: docs/runbook.md#cbmhistoryindoubt

  - interval: 1m
    input_series:
      - {series: 'cbm_events_total{post="north", result="rejected"}', values: 3x9 4x60}
    alert_rule_test:
      - {alertname: CbmEventsRejected, eval_time: 9m}
      - alertname: CbmEventsRejected
        eval_time: 10m
        exp_alerts:
          - exp_labels: {post: north, result: rejected, severity: warning}
            exp_annotations:
              summary: "north: events are being rejected"
              summary_uk: "north: події відхиляються"
              runbook: docs/runbook.md#cbmeventsrejected

  - interval: 1m
    input_series:
      - {series: 'cbm_notification_channels_failing{post="north"}', values: 0x9 1x60}
    alert_rule_test:
      - {alertname: CbmAlertsUndelivered, eval_time: 24m}
      - alertname: CbmAlertsUndelivered
        eval_time: 25m
        exp_alerts:
          - exp_labels: {post: north, severity: warning}
            exp_annotations:
              summary: "north: the daemon's own alerts do not get through"
              summary_uk: "north: сповіщення служби не доставляються"
              runbook: docs/runbook.md#cbmalertsundelivered

  - interval: 1m
    input_series:
      - {series: 'cbm_array_doubts{post="north", array="tx"}', values: 1x70}
      - {series: 'cbm_array_decisive_doubts{post="north", array="tx"}', values: 0x9 1x60}
      # None of these may alert, as they rest on the units in doubt.
      - {series: 'cbm_array_unsure{post="north", array="tx"}', values: 0x9 1x60}
      - {series: 'cbm_array_urgency{post="north", array="tx"}', values: 0x9 3x60}
      - {series: 'cbm_array_verdict{post="north", array="tx", verdict="failed"}', values: 0x9 1x60}
      - {series: 'cbm_array_risk_ratio{post="north", array="tx"}', values: 0x9 1x60}
      - {series: 'cbm_array_max_risk_ratio{post="north", array="tx"}', values: 0.01x70}
      - {series: 'cbm_array_peak_sidelobe_ratio{post="north", array="tx"}', values: 0.01x9 1x60}
      - {series: 'cbm_array_max_peak_sidelobe_ratio{post="north", array="tx"}', values: 0.03x70}
    promql_expr_test:
      - {expr: 'max(cbm:array_state)', eval_time: 9m, exp_samples: [{labels: "{}", value: 0}]}
      - {expr: 'max(cbm:array_state)', eval_time: 30m, exp_samples: [{labels: "{}", value: 0.5}]}
      - {expr: 'count(ALERTS)', eval_time: 30m, exp_samples: [{labels: "{}", value: 1}]}
    alert_rule_test:
      - {alertname: CbmArrayInDoubt, eval_time: 14m}
      - alertname: CbmArrayInDoubt
        eval_time: 15m
        exp_alerts:
          - exp_labels: {post: north, array: tx, severity: warning}
            exp_annotations:
              summary: "north: a question about array tx awaits an answer"
              summary_uk: "north: запитання щодо решітки tx чекає на відповідь"
              runbook: docs/runbook.md#cbmarrayindoubt

  - interval: 1m
    input_series:
      - {series: 'cbm_array_warning{post="north", array="tx", code="rate_rising"}', values: _x10 1x60}
    alert_rule_test:
      - {alertname: CbmRateRising, eval_time: 14m}
      - alertname: CbmRateRising
        eval_time: 15m
        exp_alerts:
          - exp_labels: {post: north, array: tx, code: rate_rising, severity: warning}
            exp_annotations:
              summary: "north: failures have risen sharply in array tx"
              summary_uk: "north: у решітці tx різко зросла інтенсивність відмов"
              runbook: docs/runbook.md#cbmraterising

  - interval: 1m
    input_series:
      - {series: 'cbm_array_peak_sidelobe_ratio{post="north", array="tx"}', values: 0.01x9 0.04x60}
      - {series: 'cbm_array_max_peak_sidelobe_ratio{post="north", array="tx"}', values: 0.03x70}
    alert_rule_test:
      - {alertname: CbmSidelobesHigh, eval_time: 14m}
      - alertname: CbmSidelobesHigh
        eval_time: 15m
        exp_alerts:
          - exp_labels: {post: north, array: tx, severity: warning}
            exp_annotations:
              summary: "north: the sidelobes of array tx are over their limit"
              summary_uk: "north: рівень бічних пелюсток решітки tx перевищив допустимий"
              runbook: docs/runbook.md#cbmsidelobeshigh

  - interval: 1m
    input_series:
      - {series: 'cbm_link_fault{post="north", code="topic_denied"}', values: _x10 1x60}
    alert_rule_test:
      - {alertname: CbmMessagesLost, eval_time: 11m}
      - alertname: CbmMessagesLost
        eval_time: 12m
        exp_alerts:
          - exp_labels: {post: north, code: topic_denied, severity: warning}
            exp_annotations:
              summary: "north: messages can be lost at the broker (topic_denied)"
              summary_uk: "north: у брокері можуть губитися повідомлення (topic_denied)"
              runbook: docs/runbook.md#cbmmessageslost

  - interval: 1m
    input_series:
      - {series: 'cbm_intake_stalled{post="north"}', values: 0x9 1x60}
    alert_rule_test:
      - {alertname: CbmIntakeStalled, eval_time: 10m}
      - alertname: CbmIntakeStalled
        eval_time: 11m
        exp_alerts:
          - exp_labels: {post: north, severity: critical}
            exp_annotations:
              summary: "north: the daemon is held up, and takes no events"
              summary_uk: "north: служба затримується й не приймає подій"
              runbook: docs/runbook.md#cbmintakestalled

  - interval: 1m
    input_series:
      - {series: 'cbm_clock_timestamp_seconds{post="north"}', values: 200+60x9 -6600+60x60}
    alert_rule_test:
      - {alertname: CbmClockWrong, eval_time: 24m}
      - alertname: CbmClockWrong
        eval_time: 25m
        exp_alerts:
          - exp_labels: {post: north, severity: warning}
            exp_annotations:
              summary: "north: the post's clock is over 5 minutes off"
              summary_uk: "north: годинник поста помиляється більш ніж на 5 хвилин"
              runbook: docs/runbook.md#cbmclockwrong

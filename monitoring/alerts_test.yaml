# No test has a series of any function but project-dlr: the others are at zero.
rule_files: [alerts.yaml]
tests:
  - interval: 1m
    input_series:
      - {series: 'cdr_chain_breaks', values: 0x9 2x9}
    alert_rule_test:
      - {alertname: CdrChainBroken, eval_time: 5m}
      - alertname: CdrChainBroken
        eval_time: 12m
        exp_alerts:
          - exp_labels: {severity: critical}
            exp_annotations:
              summary: Verification found 2 breaks in the ledger.
              runbook: docs/runbook.md#cdrchainbroken
  - interval: 1m
    input_series:
      - {series: 'cdr_missing_file_numbers{operator="AWCC"}', values: 0x9 1x9}
      - {series: 'cdr_missing_file_numbers{operator="ETS"}', values: 0x19}
    alert_rule_test:
      - {alertname: CdrSequenceGap, eval_time: 5m}
      - alertname: CdrSequenceGap
        eval_time: 12m
        exp_alerts:
          - exp_labels: {severity: critical, operator: AWCC}
            exp_annotations:
              summary: The files of AWCC have a gap in their numbers.
              runbook: docs/runbook.md#cdrsequencegap
  - interval: 1m
    input_series:
      - {series: 'cdr_sealed_until_timestamp_seconds{operator="AWCC"}', values: 0x100}
      - {series: 'cdr_sealed_until_timestamp_seconds{operator="ETS"}', values: 0x64 3600x35}
    alert_rule_test:
      - {alertname: CdrRollupBehind, eval_time: 89m}
      - alertname: CdrRollupBehind
        eval_time: 91m
        exp_alerts:
          - exp_labels: {severity: critical, operator: AWCC}
            exp_annotations:
              summary: An hour of AWCC ended over 30 minutes ago and is not sealed.
              runbook: docs/runbook.md#cdrrollupbehind
  - interval: 1m
    input_series:
      - {series: 'cdr_delivery_due_timestamp_seconds{operator="AWCC"}', values: 0x250}
    alert_rule_test:
      - {alertname: CdrExportLate, eval_time: 239m}
      - alertname: CdrExportLate
        eval_time: 241m
        exp_alerts:
          - exp_labels: {severity: critical, operator: AWCC}
            exp_annotations:
              summary: A day of AWCC ended over 4 hours ago and is not delivered.
              runbook: docs/runbook.md#cdrexportlate
  - interval: 1m
    input_series:
      - {series: 'cdr_ingest_lag_seconds', values: 0+60x20}
    alert_rule_test:
      - {alertname: CdrIngestLag, eval_time: 6m}
      - alertname: CdrIngestLag
        eval_time: 9m
        exp_alerts:
          - exp_labels: {severity: critical}
            exp_annotations:
              summary: Receipts have waited in NATS for over 2 minutes.
              runbook: docs/runbook.md#cdringestlag
  - interval: 1m
    input_series:
      - {series: 'cdr_failing_since_timestamp_seconds{stage="seal-hour",cause="signer"}', values: 1x20}
      - {series: 'cdr_failing_since_timestamp_seconds{stage="encode-tap",cause="other"}', values: 1x20}
    alert_rule_test:
      - {alertname: CdrHsmDown, eval_time: 4m}
      - alertname: CdrHsmDown
        eval_time: 6m
        exp_alerts:
          - exp_labels: {severity: critical, stage: seal-hour}
            exp_annotations:
              summary: seal-hour cannot sign.
              runbook: docs/runbook.md#cdrhsmdown
  - interval: 1m
    input_series:
      - {series: 'cdr_database_up', values: 1x10 stale}
      - {series: 'cdr_nats_up', values: 1x10 stale}
    alert_rule_test:
      - {alertname: CdrBlind, eval_time: 10m}
      - alertname: CdrBlind
        eval_time: 17m
        exp_alerts:
          - exp_labels: {severity: critical}
            exp_annotations:
              summary: project-dlr, the database or NATS does not report, so other alerts cannot fire.
              runbook: docs/runbook.md#cdrblind
  - interval: 1m
    input_series:
      - {series: 'cdr_failing_since_timestamp_seconds{stage="encode-tap",cause="other"}', values: 1x20}
    alert_rule_test:
      - {alertname: CdrFunctionFailing, eval_time: 14m}
      - alertname: CdrFunctionFailing
        eval_time: 16m
        exp_alerts:
          - exp_labels: {severity: warning, stage: encode-tap}
            exp_annotations:
              summary: encode-tap keeps failing.
              runbook: docs/runbook.md#cdrfunctionfailing
  - interval: 1m
    input_series:
      - {series: 'cdr_verified_timestamp_seconds', values: 0x2300}
    alert_rule_test:
      - {alertname: CdrVerificationStale, eval_time: 35h}
      - alertname: CdrVerificationStale
        eval_time: 37h
        exp_alerts:
          - exp_labels: {severity: warning}
            exp_annotations:
              summary: No verification has ended for 36 hours.
              runbook: docs/runbook.md#cdrverificationstale
  - interval: 1m
    input_series:
      - {series: 'cdr_outbox_age_seconds', values: 0+60x30}
    alert_rule_test:
      - {alertname: CdrOutboxStuck, eval_time: 14m}
      - alertname: CdrOutboxStuck
        eval_time: 17m
        exp_alerts:
          - exp_labels: {severity: warning}
            exp_annotations:
              summary: Events have waited in the outbox for over 10 minutes.
              runbook: docs/runbook.md#cdroutboxstuck
  - interval: 1m
    input_series:
      - {series: 'cdr_overdue_orphans', values: 0x9 3x9}
    alert_rule_test:
      - {alertname: CdrOrphansOverdue, eval_time: 5m}
      - alertname: CdrOrphansOverdue
        eval_time: 12m
        exp_alerts:
          - exp_labels: {severity: warning}
            exp_annotations:
              summary: 3 receipts are over 7 days old and match no submission.
              runbook: docs/runbook.md#cdrorphansoverdue
  - interval: 1m
    input_series:
      - {series: 'cdr_rejected_files{operator="AWCC"}', values: 0x9 2x24}
    alert_rule_test:
      - {alertname: CdrExportRejected, eval_time: 20m}
      - alertname: CdrExportRejected
        eval_time: 27m
        exp_alerts:
          - exp_labels: {severity: critical, operator: AWCC}
            exp_annotations:
              summary: The regulator has rejected a file of AWCC, and none replaces it.
              runbook: docs/runbook.md#cdrexportrejected
  - interval: 1m
    input_series:
      - {series: 'cdr_negative_margin_messages{operator="AWCC"}', values: 0x9 2x9}
    alert_rule_test:
      - {alertname: CdrNegativeMargin, eval_time: 5m}
      - alertname: CdrNegativeMargin
        eval_time: 12m
        exp_alerts:
          - exp_labels: {severity: warning, operator: AWCC}
            exp_annotations:
              summary: 2 messages to AWCC were billed below cost in the last day.
              runbook: docs/runbook.md#cdrnegativemargin
  - interval: 1m
    input_series:
      - {series: 'cdr_unanswered_since_timestamp_seconds{operator="AWCC"}', values: 0x1600}
    alert_rule_test:
      - {alertname: CdrExportUnanswered, eval_time: 23h}
      - alertname: CdrExportUnanswered
        eval_time: 25h
        exp_alerts:
          - exp_labels: {severity: warning, operator: AWCC}
            exp_annotations:
              summary: A file of AWCC arrived over a day ago and has no verdict.
              runbook: docs/runbook.md#cdrexportunanswered
  - interval: 1m
    input_series:
      - {series: 'cdr_failing_since_timestamp_seconds{cause="outside",stage="anchor-daily"}', values: _x10 2x24}
    alert_rule_test:
      - {alertname: CdrWitnessDown, eval_time: 20m}
      - alertname: CdrWitnessDown
        eval_time: 27m
        exp_alerts:
          - exp_labels: {severity: warning, stage: anchor-daily}
            exp_annotations:
              summary: The log waits for a witness or a time stamp.
              runbook: docs/runbook.md#cdrwitnessdown
  - interval: 1m
    input_series:
      - {series: 'cdr_anchor_due_timestamp_seconds{operator="AWCC"}', values: '-21000x19'}
    alert_rule_test:
      - {alertname: CdrAnchorBehind, eval_time: 5m}
      - alertname: CdrAnchorBehind
        eval_time: 12m
        exp_alerts:
          - exp_labels: {severity: warning, operator: AWCC}
            exp_annotations:
              summary: AWCC has a day that ended over 6 hours ago and is not in the log.
              runbook: docs/runbook.md#cdranchorbehind
  - interval: 1m
    input_series:
      - {series: 'cdr_mirrored_until_timestamp_seconds{operator="AWCC"}', values: '-13800x19'}
    alert_rule_test:
      - {alertname: CdrMirrorBehind, eval_time: 5m}
      - alertname: CdrMirrorBehind
        eval_time: 12m
        exp_alerts:
          - exp_labels: {severity: warning, operator: AWCC}
            exp_annotations:
              summary: AWCC has hours that are over 4 hours old and not in the archive.
              runbook: docs/runbook.md#cdrmirrorbehind
  - interval: 1m
    input_series:
      - {series: 'cdr_overdue_unanswered', values: 0x9 3x9}
    alert_rule_test:
      - {alertname: CdrUnansweredOverdue, eval_time: 5m}
      - alertname: CdrUnansweredOverdue
        eval_time: 12m
        exp_alerts:
          - exp_labels: {severity: warning}
            exp_annotations:
              summary: 3 messages were submitted over 7 days ago and have no final receipt.
              runbook: docs/runbook.md#cdrunansweredoverdue
  - interval: 1m
    input_series:
      - {series: 'cdr_intake_warnings_total{kind="quarantined"}', values: 0x9 3x70}
    alert_rule_test:
      - {alertname: CdrQuarantined, eval_time: 5m}
      - alertname: CdrQuarantined
        eval_time: 12m
        exp_alerts:
          - exp_labels: {severity: warning}
            exp_annotations:
              summary: Receipts or submissions were quarantined in the last hour.
              runbook: docs/runbook.md#cdrquarantined
      - {alertname: CdrQuarantined, eval_time: 75m}
  - interval: 1m
    input_series:
      - {series: 'cdr_intake_warnings_total{kind="unknown_account"}', values: 0x9 3x70}
    alert_rule_test:
      - {alertname: CdrUnknownAccount, eval_time: 5m}
      - alertname: CdrUnknownAccount
        eval_time: 12m
        exp_alerts:
          - exp_labels: {severity: warning}
            exp_annotations:
              summary: Messages were recorded on an unknown account in the last hour.
              runbook: docs/runbook.md#cdrunknownaccount
      - {alertname: CdrUnknownAccount, eval_time: 75m}
  - interval: 1m
    input_series:
      - {series: 'cdr_intake_warnings_total{kind="early"}', values: 0x9 3x70}
    alert_rule_test:
      - {alertname: CdrEarlyReceipts, eval_time: 5m}
      - alertname: CdrEarlyReceipts
        eval_time: 12m
        exp_alerts:
          - exp_labels: {severity: warning}
            exp_annotations:
              summary: Receipts are dated hours before their submissions, so a zone is probably wrong.
              runbook: docs/runbook.md#cdrearlyreceipts
      - {alertname: CdrEarlyReceipts, eval_time: 75m}
  - interval: 1m
    input_series:
      - {series: 'cdr_intake_warnings_total{kind="suspect"}', values: 0x9 3x70}
    alert_rule_test:
      - {alertname: CdrSuspectField, eval_time: 5m}
      - alertname: CdrSuspectField
        eval_time: 12m
        exp_alerts:
          - exp_labels: {severity: warning}
            exp_annotations:
              summary: A sender names a field that sets the price in a way that is ignored.
              runbook: docs/runbook.md#cdrsuspectfield
      - {alertname: CdrSuspectField, eval_time: 75m}
  - interval: 1m
    input_series:
      - {series: 'cdr_intake_warnings_total{kind="unknown_source"}', values: 0x9 3x70}
    alert_rule_test:
      - {alertname: CdrCallbacksRefused, eval_time: 5m}
      - alertname: CdrCallbacksRefused
        eval_time: 12m
        exp_alerts:
          - exp_labels: {severity: warning}
            exp_annotations:
              summary: Callbacks were refused in the last hour, and the gateway may not send them again.
              runbook: docs/runbook.md#cdrcallbacksrefused
      - {alertname: CdrCallbacksRefused, eval_time: 75m}

# Every rule reads what project-dlr reports, of the database, NATS and its own
# input, so it still fires when the function at fault has scaled to zero.
groups:
  - name: cdr-mediation
    rules:
      - alert: CdrChainBroken
        expr: max(cdr_chain_breaks) > 0
        labels: {severity: critical}
        annotations:
          summary: "Verification found {{ $value }} breaks in the ledger."
          runbook: docs/runbook.md#cdrchainbroken
      - alert: CdrSequenceGap
        expr: max by (operator) (cdr_missing_file_numbers) > 0
        labels: {severity: critical}
        annotations:
          summary: "The files of {{ $labels.operator }} have a gap in their numbers."
          runbook: docs/runbook.md#cdrsequencegap
      - alert: CdrRollupBehind
        expr: time() - max by (operator) (cdr_sealed_until_timestamp_seconds) > 90 * 60
        labels: {severity: critical}
        annotations:
          summary: "An hour of {{ $labels.operator }} ended over 30 minutes ago and is not sealed."
          runbook: docs/runbook.md#cdrrollupbehind
      - alert: CdrExportLate
        expr: time() - max by (operator) (cdr_delivery_due_timestamp_seconds) > 4 * 3600
        labels: {severity: critical}
        annotations:
          summary: "A day of {{ $labels.operator }} ended over 4 hours ago and is not delivered."
          runbook: docs/runbook.md#cdrexportlate
      - alert: CdrIngestLag
        expr: max(cdr_ingest_lag_seconds) > 120
        for: 5m
        labels: {severity: critical}
        annotations:
          summary: "Receipts have waited in NATS for over 2 minutes."
          runbook: docs/runbook.md#cdringestlag
      - alert: CdrHsmDown
        expr: max by (stage) (cdr_failing_since_timestamp_seconds{cause="signer"})
        for: 5m
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.stage }} cannot sign."
          runbook: docs/runbook.md#cdrhsmdown
      - alert: CdrBlind
        expr: absent(cdr_database_up == 1) or max(cdr_nats_up) == 0
        for: 5m
        labels: {severity: critical}
        annotations:
          summary: "project-dlr, the database or NATS does not report, so other alerts cannot fire."
          runbook: docs/runbook.md#cdrblind
      - alert: CdrFunctionFailing
        expr: max by (stage) (cdr_failing_since_timestamp_seconds{cause="other"})
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.stage }} keeps failing."
          runbook: docs/runbook.md#cdrfunctionfailing
      - alert: CdrVerificationStale
        expr: time() - max(cdr_verified_timestamp_seconds) > 24 * 3600
        for: 12h
        labels: {severity: warning}
        annotations:
          summary: "No verification has ended for 36 hours."
          runbook: docs/runbook.md#cdrverificationstale
      - alert: CdrOutboxStuck
        expr: max(cdr_outbox_age_seconds) > 600
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "Events have waited in the outbox for over 10 minutes."
          runbook: docs/runbook.md#cdroutboxstuck
      - alert: CdrOrphansOverdue
        expr: max(cdr_overdue_orphans) > 0
        labels: {severity: warning}
        annotations:
          summary: "{{ $value }} receipts are over 7 days old and match no submission."
          runbook: docs/runbook.md#cdrorphansoverdue
      - alert: CdrExportRejected
        expr: max by (operator) (cdr_rejected_files) > 0
        for: 15m
        labels: {severity: critical}
        annotations:
          summary: "The regulator has rejected a file of {{ $labels.operator }}, and none replaces it."
          runbook: docs/runbook.md#cdrexportrejected
      - alert: CdrNegativeMargin
        expr: max by (operator) (cdr_negative_margin_messages) > 0
        labels: {severity: warning}
        annotations:
          summary: "{{ $value }} messages to {{ $labels.operator }} were billed below cost in the last day."
          runbook: docs/runbook.md#cdrnegativemargin
      - alert: CdrExportUnanswered
        expr: time() - max by (operator) (cdr_unanswered_since_timestamp_seconds) > 24 * 3600
        labels: {severity: warning}
        annotations:
          summary: "A file of {{ $labels.operator }} arrived over a day ago and has no verdict."
          runbook: docs/runbook.md#cdrexportunanswered
      - alert: CdrWitnessDown
        expr: max by (stage) (cdr_failing_since_timestamp_seconds{cause="outside"})
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: "The log waits for a witness or a time stamp."
          runbook: docs/runbook.md#cdrwitnessdown
      - alert: CdrAnchorBehind
        expr: time() - min by (operator) (cdr_anchor_due_timestamp_seconds) > 6 * 3600
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.operator }} has a day that ended over 6 hours ago and is not in the log."
          runbook: docs/runbook.md#cdranchorbehind
      - alert: CdrMirrorBehind
        expr: time() - min by (operator) (cdr_mirrored_until_timestamp_seconds) > 4 * 3600
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.operator }} has hours that are over 4 hours old and not in the archive."
          runbook: docs/runbook.md#cdrmirrorbehind
      - alert: CdrUnansweredOverdue
        expr: max(cdr_overdue_unanswered) > 0
        labels: {severity: warning}
        annotations:
          summary: "{{ $value }} messages were submitted over 7 days ago and have no final receipt."
          runbook: docs/runbook.md#cdrunansweredoverdue
      - alert: CdrQuarantined
        expr: sum(increase(cdr_intake_warnings_total{kind="quarantined"}[1h])) > 0
        labels: {severity: warning}
        annotations:
          summary: "Receipts or submissions were quarantined in the last hour."
          runbook: docs/runbook.md#cdrquarantined
      - alert: CdrUnknownAccount
        expr: sum(increase(cdr_intake_warnings_total{kind="unknown_account"}[1h])) > 0
        labels: {severity: warning}
        annotations:
          summary: "Messages were recorded on an unknown account in the last hour."
          runbook: docs/runbook.md#cdrunknownaccount
      - alert: CdrEarlyReceipts
        expr: sum(increase(cdr_intake_warnings_total{kind="early"}[1h])) > 0
        labels: {severity: warning}
        annotations:
          summary: "Receipts are dated hours before their submissions, so a zone is probably wrong."
          runbook: docs/runbook.md#cdrearlyreceipts
      - alert: CdrSuspectField
        expr: sum(increase(cdr_intake_warnings_total{kind="suspect"}[1h])) > 0
        labels: {severity: warning}
        annotations:
          summary: "A sender names a field that sets the price in a way that is ignored."
          runbook: docs/runbook.md#cdrsuspectfield
      - alert: CdrCallbacksRefused
        expr: sum(increase(cdr_intake_warnings_total{kind=~"unknown_source|refused_callback"}[1h])) > 0
        labels: {severity: warning}
        annotations:
          summary: "Callbacks were refused in the last hour, and the gateway may not send them again."
          runbook: docs/runbook.md#cdrcallbacksrefused

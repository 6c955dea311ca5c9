package main

import (
	"cmp"
	"context"
	"time"

	"github.com/prometheus/client_golang/prometheus"

	"github.com/ghasi-sms/cdr-mediation/functions/internal/function"
	"github.com/ghasi-sms/cdr-mediation/internal/ledger/unanswered"
	"github.com/ghasi-sms/cdr-mediation/shared/bus"
	"github.com/ghasi-sms/cdr-mediation/shared/cdr"
)

// health reports on the whole system, from the database and NATS at each
// scrape. It is here because this function alone never scales to zero.
type health struct{ *function.Runtime }

const scrapeTimeout = 8 * time.Second

func gauge(name, help string, labels ...string) *prometheus.Desc {
	return prometheus.NewDesc(name, help, labels, nil)
}

var (
	databaseUp  = gauge("cdr_database_up", "1 if the ledger's health could be read.")
	sealedUntil = gauge("cdr_sealed_until_timestamp_seconds", "The start of the first hour that has no rollup.", "operator")
	mirrored    = gauge("cdr_mirrored_until_timestamp_seconds", "The start of the first hour that is not in the archive.", "operator")
	anchorDue   = gauge("cdr_anchor_due_timestamp_seconds", "The end of the first settlement day that is not in the log.", "operator")
	deliveryDue = gauge("cdr_delivery_due_timestamp_seconds", "The end of the first settlement day that is not delivered.", "operator")
	sequenceGap = gauge("cdr_missing_file_numbers", "Numbers that are missing from the sequences of files.", "operator")
	rejected    = gauge("cdr_rejected_files", "Files that the regulator rejected, and that are not replaced yet.", "operator")
	answerDue   = gauge("cdr_unanswered_since_timestamp_seconds", "When the oldest file that awaits its answer arrived. Absent if none does.", "operator")
	lossMaking  = gauge("cdr_negative_margin_messages", "Messages billed below cost in the sealed hours of the last day.", "operator")
	chainBreaks = gauge("cdr_chain_breaks", "Breaks found by the last verification, or by the one under way.")
	verifiedAt  = gauge("cdr_verified_timestamp_seconds", "When the last verification ended; 0 if none has.")
	failing     = gauge("cdr_failing_since_timestamp_seconds", "Since when each pass of a function has failed; cause is signer, outside or other.", "stage", "cause")
	oldOrphans  = gauge("cdr_overdue_orphans", "Receipts that are over 7 days old and match no submission.")
	outboxAge   = gauge("cdr_outbox_age_seconds", "The age of the oldest event that is not published.")
	natsUp      = gauge("cdr_nats_up", "1 if the backlog of receipts could be read. Absent without NATS.")
	backlog     = gauge("cdr_ingest_backlog_messages", "Receipts in NATS that are not committed.")
	ingestLag   = gauge("cdr_ingest_lag_seconds", "The age of the oldest receipt in NATS that is not committed.")

	overdueUnanswered = gauge("cdr_overdue_unanswered", "Messages that were submitted over 7 days ago and have no final receipt.")
)

// Describe sends nothing: which series there are depends on the ledger.
func (health) Describe(chan<- *prometheus.Desc) {}

func (h health) Collect(metrics chan<- prometheus.Metric) {
	ctx, cancel := context.WithTimeout(context.Background(), scrapeTimeout)
	defer cancel()
	report := func(desc *prometheus.Desc, value float64, labels ...string) {
		metrics <- prometheus.MustNewConstMetric(desc, prometheus.GaugeValue, value, labels...)
	}
	// up reports on the gauge desc whether a read succeeded, and returns the same.
	up := func(desc *prometheus.Desc, err error) bool {
		if err != nil {
			h.Log.Warn("cannot read what the alerts watch", "error", err)
			report(desc, 0)
			return false
		}
		report(desc, 1)
		return true
	}

	// NATS goes first: when the database is away, the backlog is what to watch.
	if h.Bus != nil {
		if waiting, err := h.backlog(ctx); up(natsUp, err) {
			report(backlog, float64(waiting.Messages))
			report(ingestLag, age(cdr.InstantOf(waiting.Oldest)))
		}
	}
	ledger, err := h.DB.Health(ctx)
	overdue, countErr := unanswered.CountOverdue(ctx, h.DB)
	if !up(databaseUp, cmp.Or(err, countErr)) {
		return
	}
	for _, c := range ledger.Chains {
		report(sealedUntil, seconds(c.SealedUntil), string(c.Operator))
		report(mirrored, seconds(c.MirroredUntil), string(c.Operator))
		report(anchorDue, seconds(c.AnchorDue), string(c.Operator))
		report(deliveryDue, seconds(c.DeliveryDue), string(c.Operator))
		report(sequenceGap, float64(c.MissingNumbers), string(c.Operator))
		report(rejected, float64(c.Rejected), string(c.Operator))
		report(lossMaking, float64(c.LossMaking), string(c.Operator))
		if c.Unanswered != 0 {
			report(answerDue, seconds(c.Unanswered), string(c.Operator))
		}
	}
	for _, f := range ledger.Failing {
		report(failing, seconds(f.Since), f.Function, f.Cause)
	}
	report(oldOrphans, float64(ledger.OldOrphans))
	report(overdueUnanswered, float64(overdue))
	report(chainBreaks, float64(ledger.Breaks))
	report(verifiedAt, seconds(ledger.VerifiedAt))
	report(outboxAge, age(ledger.OldestEvent))
}

// backlog adds up the backlogs of receipts and of submissions.
func (h health) backlog(ctx context.Context) (all bus.Backlog, err error) {
	for _, subscription := range subscriptions {
		one, err := h.Bus.Backlog(ctx, subscription)
		if err != nil {
			return all, err
		}
		if one.Messages > 0 && (all.Messages == 0 || one.Oldest.Before(all.Oldest)) {
			all.Oldest = one.Oldest
		}
		all.Messages += one.Messages
	}
	return all, nil
}

func seconds(t cdr.Instant) float64 { return float64(t) / 1000 }

// age returns the seconds since t, or 0 for an absent time.
func age(t cdr.Instant) float64 {
	if t <= 0 {
		return 0
	}
	return max(0, time.Since(t.Time()).Seconds())
}

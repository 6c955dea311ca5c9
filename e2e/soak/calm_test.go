//go:build linux

package soak

import (
	"net/http"
	"time"

	"github.com/ghasi-sms/cdr-mediation/internal/program/catalog"
)

// calm waits until all that is due has been done. So a function that is stuck
// for good fails the run on that day, as does a record that is lost or doubled.
func (r *run) calm() {
	hour := r.now.Truncate(time.Hour)
	r.t.Logf("step %d, %s", r.step, r.now.Format(time.RFC3339))
	r.await("every input is taken", func() bool { return r.publisher.idle() && r.poster.idle() && r.broker.drained() })
	r.expectOneRecordEach()
	r.expectNoBreak()
	r.awaitNone("every hour is sealed and mirrored", catalog.SealHour, `cdr.evidence_health WHERE next_to_mirror < $1`, hour)
	r.await("the clerk has finished", r.office.idle, catalog.RerateCDR, catalog.IssueInvoices)
	ended := string(settlementDay(hour.Add(-day)))
	r.awaitNone("every day is exported", catalog.EncodeTAP, `cdr.chains WHERE next_to_export <= $1::text::date`, ended)
	r.awaitNone("every file is signed", catalog.SignExport, `cdr.exports LEFT JOIN cdr.export_signatures USING (export_id) WHERE signature IS NULL`)
	r.awaitNone("every file is accepted", catalog.DeliverExport, `cdr.deliveries WHERE state <> 'ACKED'`)
	r.awaitNone("every day is anchored", catalog.AnchorDaily, `cdr.evidence_health WHERE coalesce(anchored_through::text, $2) < $1`,
		ended, string(settlementDay(r.start.Add(-day))))
}

func (r *run) awaitNone(what string, woken catalog.Function, from string, args ...any) {
	r.await(what, func() bool { return ask[bool](r.db, "SELECT NOT EXISTS (SELECT FROM "+from+")", args...) }, woken)
}

// awaitPass waits for a whole pass of a function that began after now, and found no more to do.
func (r *run) awaitPass(f catalog.Function) {
	r.office.add(func() {
		r.chore.Store(&f.Name)
		for ; ; r.pause() {
			if status, _ := r.instancesOf(f)[0].call(http.MethodPost, "/", ""); status == http.StatusNoContent {
				return
			}
		}
	})
	r.await(f.Name+" has made a pass", r.office.idle)
}

func (r *run) expectOneRecordEach() {
	records := ask[map[string]int](r.db, `SELECT coalesce(jsonb_object_agg(message_id, n), '{}')
		FROM (SELECT message_id, count(*) AS n FROM cdr.records WHERE adjustment_of IS NULL GROUP BY 1) counts`)
	for _, m := range r.messages {
		if m.due <= r.step && records[m.id] != 1 {
			r.t.Fatalf("message %s of step %d has %d records", m.id, m.due, records[m.id])
		}
	}
}

func (r *run) expectNoBreak() {
	if found := r.firstBreak.Load(); found != nil {
		r.t.Fatalf("verify-chain has found a break: %s", *found)
	}
}

// finish closes the last day that has a record, and has the finished months invoiced and archived. It returns that day's end.
func (r *run) finish() time.Time {
	r.awaitPass(catalog.RerateCDR)
	newest := ask[time.Time](r.db, "SELECT greatest(max(open_hour), $1) FROM cdr.chains", r.now)
	end := dayEnd(newest.UTC())
	r.advance(end)
	r.calm()
	r.awaitPass(catalog.IssueInvoices)

	// A month is due for the archive by the database's clock alone, which saves sealing 14 months of empty hours.
	r.dbClock.skew = r.now.AddDate(0, 14, 0).Sub(r.now)
	r.advance(r.now)
	r.instancesOf(catalog.ArchivePartition)[1].tick()
	r.instancesOf(catalog.VerifyChain)[1].tick()
	r.awaitPass(catalog.ArchivePartition)
	r.awaitPass(catalog.VerifyChain)
	r.awaitNone("every event is sent", catalog.ProjectDLR, "cdr.outbox")
	return end
}

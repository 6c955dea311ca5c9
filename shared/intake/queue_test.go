package intake_test

import (
	"strings"
	"testing"

	"github.com/ghasi-sms/cdr-mediation/internal/testing/ledgertest"
	"github.com/ghasi-sms/cdr-mediation/shared/cdr"
	"github.com/ghasi-sms/cdr-mediation/shared/intake"
	"github.com/ghasi-sms/cdr-mediation/shared/store"
)

var clerk, _ = store.NewAction("clerk", "OPS-1", "as +93700000001 asked")

func withReason(reason string) store.ParkedFilter {
	return store.ParkedFilter{Outcome: cdr.Quarantined, Reason: reason}
}

func resubmit(t *testing.T, l *ledgertest.Ledger, filter store.ParkedFilter, namesAndValues ...string) intake.Summary {
	t.Helper()
	var fix intake.Fix
	for i := 0; i < len(namesAndValues); i += 2 {
		if err := fix.Set(namesAndValues[i], namesAndValues[i+1]); err != nil {
			t.Fatal(err)
		}
	}
	return ledgertest.Must(l.Intake.Resubmit(t.Context(), filter, fix, clerk))(t)
}

func TestFixAndResubmit(t *testing.T) {
	t.Parallel()
	l := ledgertest.New(t)
	stranger := receipt(1, 0).With("operatorId", "NOWHERE")
	lines := []any{stranger, stranger, receipt(2, 1).With("operatorId", "NOWHERE", "billingIndicator", true), "{broken"}
	l.Take(append(lines, receipt(9, 0))...)

	// A fix that leaves a fault changes nothing, and must not hide the fault.
	expect(t, resubmit(t, l, withReason("")), intake.Summary{StillParked: 3})
	expect(t, resubmit(t, l, withReason(""), "operator_id", "AWCC"), intake.Summary{Resolved: 1, StillParked: 2})
	expect(t, resubmit(t, l, withReason("INVALID_FIELD"), "operatorId", "AWCC", "billingIndicator", "FREE"), intake.Summary{Resolved: 1})

	var fix intake.Fix
	broken := store.ParkedFilter{Outcome: cdr.Quarantined, IDs: []cdr.ParkedID{l.Parked(cdr.Quarantined)[0].ID}}
	if err := fix.Replace(l.File("fixed.json", sent(3, 2, "a").Bare().String())); err != nil {
		t.Fatal(err)
	}
	expect(t, ledgertest.Must(l.Intake.Resubmit(t.Context(), broken, fix, clerk))(t), intake.Summary{Resolved: 1, Moved: 1})
	l.Take(sent(3, 2, "b").Submitted())
	expect(t, resubmit(t, l, store.ParkedFilter{Outcome: cdr.Orphaned}, "operatorMessageId", "b"), intake.Summary{Resolved: 1})

	// The same bad input again opens nothing.
	l.Take(lines...)
	if open := append(l.Parked(cdr.Quarantined), l.Parked(cdr.Orphaned)...); len(open) > 0 {
		t.Errorf("open: %+v", open)
	}
	expectMessages(t, l, 9, 1, 2, 3)
	l.MustVerify()
}

func TestAResolvedEntryNamesItsRecord(t *testing.T) {
	t.Parallel()
	l, message := ledgertest.New(t), sent(1, 0, "a")
	l.Take(message.Bare(), receipt(1, 0).With("segmentCount", 0))
	if open := l.Parked(cdr.Orphaned)[0]; open.ReceivedAt == 0 || open.ResolvedAt != 0 || !open.ResolvedAs.IsZero() {
		t.Errorf("while it is open: %+v", open)
	}
	l.Take(message.Submitted())
	expect(t, resubmit(t, l, withReason(""), "segmentCount", "1"), intake.Summary{Resolved: 1})

	// The orphan made the record, and the other repeats it.
	for _, outcome := range []cdr.Outcome{cdr.Orphaned, cdr.Quarantined} {
		entry := ledgertest.Must(l.ParkedPage(t.Context(), store.ParkedFilter{Outcome: outcome, Closed: true}, cdr.ParkedID{}, 1))(t)[0]
		if entry.ResolvedAs != l.Latest(1).ID || entry.ResolvedAt < entry.ReceivedAt {
			t.Errorf("once resolved: %+v", entry)
		}
	}
	_, err := l.Connect(t).Exec(t.Context(), `UPDATE cdr.parked SET resolved_cdr_id = NULL`)
	ledgertest.Says(t, err, "is refused")
}

func TestQuarantinedSubmissionIsResubmitted(t *testing.T) {
	t.Parallel()
	l := ledgertest.New(t)
	expect(t, l.Take(sent(1, 0, "a").With("to", "9.37E+10").Submitted(), sent(1, 0, "a").Bare()), intake.Summary{SubmissionsQuarantined: 1, Orphaned: 1})
	expect(t, resubmit(t, l, withReason(""), "to", "0700000001"), intake.Summary{Resolved: 2})
	expectMessages(t, l, 1)
}

func TestEachActionIsAudited(t *testing.T) {
	t.Parallel()
	l := ledgertest.New(t)
	l.Take(receipt(1, 0).With("segmentCount", 0), receipt(2, 0).With("operatorId", "NOWHERE"), receipt(3, 0))
	var shown string
	err := l.Intake.Show(t.Context(), withReason("INVALID_FIELD"), clerk, func(_ store.Parked, input string) error {
		shown += input
		return nil
	})
	if err != nil || !strings.Contains(shown, `"to":"+***01"`) || !strings.Contains(shown, `"segmentCount":0`) {
		t.Errorf("shown %s (%v)", shown, err)
	}
	resubmit(t, l, withReason("INVALID_FIELD"), "segmentCount", "1", "to", "+93700000001")
	if _, err := l.Intake.WriteOff(t.Context(), withReason(""), store.Action{Actor: "clerk"}); err == nil {
		t.Error("written off without a ticket")
	}
	if closed := ledgertest.Must(l.Intake.WriteOff(t.Context(), withReason(""), clerk))(t); closed != 1 {
		t.Errorf("wrote off %d", closed)
	}
	expect(t, resubmit(t, l, withReason(""), "operatorId", "AWCC"), intake.Summary{})

	admin := l.Connect(t)
	var trail string
	err = admin.QueryRow(t.Context(), `
		SELECT string_agg(concat_ws(' ', entry_type, details ->> 'ticketId', details ->> 'changed', state), '; ' ORDER BY audit_id) || max(details ->> 'reason')
		FROM cdr.audit_entries LEFT JOIN cdr.parked USING (audit_id) WHERE entry_type <> 'PRICING_CHANGED'`).Scan(&trail)
	const want = `PARKED_SHOWN OPS-1; PARKED_RESUBMITTED OPS-1 ["to", "segmentCount"] RESOLVED; ` +
		`PARKED_WRITTEN_OFF OPS-1 WRITTEN_OFF; PARKED_RESUBMITTED OPS-1 ["operatorId"]as +***01 asked`
	if err != nil || trail != want {
		t.Errorf("audited as %s (%v)", trail, err)
	}
	for _, sql := range []string{`DELETE FROM cdr.parked`, `UPDATE cdr.parked SET state = 'OPEN'`} {
		if _, err := admin.Exec(t.Context(), sql); err == nil {
			t.Errorf("%s was allowed", sql)
		}
	}
	if accounts := l.Reconcile(ledgertest.FirstDay); accounts[len(accounts)-1].WrittenOff != 1 || l.Differences() != nil {
		t.Errorf("reconciled as %+v", accounts)
	}
}

package intake_test

import (
	"fmt"
	"testing"

	"github.com/ghasi-sms/cdr-mediation/internal/ledger/unanswered"
	"github.com/ghasi-sms/cdr-mediation/internal/testing/ledgertest"
	"github.com/ghasi-sms/cdr-mediation/shared/cdr"
	"github.com/ghasi-sms/cdr-mediation/shared/intake"
)

func unansweredOf(t *testing.T, l *ledgertest.Ledger, filter unanswered.Filter) (all []unanswered.Message) {
	ledgertest.NoError(t, unanswered.Each(t.Context(), l.API, filter, func(m unanswered.Message) error {
		all = append(all, m)
		return nil
	}))
	return all
}

func expectUnanswered(t *testing.T, l *ledgertest.Ledger, want string) {
	t.Helper()
	var references []string
	for _, m := range unansweredOf(t, l, unanswered.Filter{}) {
		references = append(references, m.Reference)
	}
	if got := fmt.Sprint(references); got != want {
		t.Errorf("unanswered: %s, want %s", got, want)
	}
}

func TestUnansweredAreListedCountedAndClosed(t *testing.T) {
	t.Parallel()
	l := ledgertest.New(t, "AWCC")
	l.KeepRolesApart()
	l.Take(sent(1, 0, "1a").Submitted(), sent(1, 0, "1b").Submitted(), sent(2, 1, "2").Submitted(), sent(3, 2, "3a").Submitted(), sent(3, 2, "3b").Submitted(),
		sent(4, day, "4").Submitted(), carrierText("1b", 0, 5, "DELIVRD"), carrierText("2", 1, 5, "UNKNOWN"))
	expectUnanswered(t, l, "[2 3a 4]")
	ledgertest.Must(l.Intake.Tidy(t.Context()))(t)
	expectUnanswered(t, l, "[2 3a 4]")
	status := ledgertest.Must(unanswered.Statuses(t.Context(), l.Verifier.DB))(t)[0]
	overdue := ledgertest.Must(unanswered.CountOverdue(t.Context(), l.API))(t)
	if ofDay := l.Reconcile(ledgertest.FirstDay)[0].Unanswered; status.Unanswered != 3 || overdue != 3 || ofDay != 2 {
		t.Errorf("%d in the status, %d overdue and %d of the first day", status.Unanswered, overdue, ofDay)
	}

	only := func(n int) unanswered.Filter { return unanswered.Filter{IDs: []cdr.MessageID{messageID(t, n)}} }
	writtenOff := ledgertest.Must(unanswered.WriteOff(t.Context(), l.API, only(2), clerk))(t)
	expired := ledgertest.Must(l.Intake.Expire(t.Context(), only(3), clerk))(t)
	if got := l.Latest(3); writtenOff != 1 || expired != 1 || got.FinalState != cdr.Expired || got.Segments != 2 || got.ErrorCode != "UNANSWERED" {
		t.Errorf("wrote off %d, and expired %d as %+v", writtenOff, expired, got.Record)
	}
	expectUnanswered(t, l, "[4]")
	ledgertest.Says(t, unansweredOf(t, l, unanswered.Filter{Closed: true}), "WRITTEN_OFF")
	ledgertest.Says(t, ledgertest.Must(l.API.AuditPage(t.Context(), "", cdr.EventID{}, 10))(t), "UNANSWERED_WRITTEN_OFF", "UNANSWERED_EXPIRED")
	ledgertest.Says(t, unanswered.CheckChosen(t.Context(), l.API, only(2)), "is not unanswered")
	expect(t, l.Take(carrierText("2", 1, 6, "DELIVRD"), carrierText("3a", 2, 6, "DELIVRD")), intake.Summary{Recorded: 1, Quarantined: 1})
	l.MustBeSound()
}

func TestSettingExpiresByTheNewestReceiptAndNotByTheClock(t *testing.T) {
	t.Parallel()
	l := ledgertest.New(t, "AWCC", "ROSHAN")
	l.KeepRolesApart()
	configure(t, l, "unanswered: {expireAfterDays: 3}")
	l.Take(sent(1, 0, "1").Submitted(), sent(2, day, "2").Submitted(), receipt(9, 2*day))
	// These two have a receipt, though no one knows yet what it says.
	l.Take(sent(3, 1, "3000000003").Submitted(), carrierText("3000000003", 1, 2, "ODD"), sent(4, 2, "4").Submitted(), receipt(4, 3).With("segmentCount", 0))
	// This one's operator has not been heard from.
	l.Take(sent(5, 3, "5").With("operatorId", "ROSHAN").Submitted())
	expect(t, ledgertest.Must(l.Intake.Tidy(t.Context()))(t), intake.Summary{})
	l.Take(receipt(10, 3*day+10))
	expect(t, ledgertest.Must(l.Intake.Tidy(t.Context()))(t), intake.Summary{Expired: 1})
	expect(t, ledgertest.Must(l.Intake.Tidy(t.Context()))(t), intake.Summary{})
	expectUnanswered(t, l, "[3000000003 4 5 2]")
	if got := l.Latest(1); got.FinalState != cdr.Expired || got.EventTime != cdr.InstantOf(ledgertest.At(3*day)) {
		t.Errorf("expired as %+v", got.Record)
	}
	l.MustBeSound()
}

func TestEachOperatorThatWasHandedAMessageMustAnswer(t *testing.T) {
	t.Parallel()
	l := withClinic(t)
	second := func(n int) string {
		return sent(n, 2, fmt.Sprint("second", n)).With("operatorId", "ROSHAN").Submitted()
	}
	l.Take(sent(1, 0, "first1").Submitted(), sent(2, 0, "first2").Submitted(), sent(3, 0, "first3").Submitted(), second(3))
	l.Take(report(1, 1, "AWCC", "REJECTD"), report(2, 1, "AWCC", "REJECTD"))
	l.Take(second(1), second(2), report(2, 3, "ROSHAN", "DELIVRD"))

	// The receipt of message 2 is a conflict, and message 1 has a record that no expiry may contradict.
	if expired := ledgertest.Must(l.Intake.Expire(t.Context(), unanswered.Filter{}, clerk))(t); expired != 1 {
		t.Errorf("expired %d", expired)
	}
	expectVersions(t, l, 3, "ROSHAN EXPIRED 0.050000")
	expectUnanswered(t, l, "[first3 second1]")
}

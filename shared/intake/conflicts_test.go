package intake_test

import (
	"fmt"
	"strings"
	"testing"

	"golang.org/x/sync/errgroup"

	"github.com/ghasi-sms/cdr-mediation/internal/testing/ledgertest"
	"github.com/ghasi-sms/cdr-mediation/internal/testing/traffic"
	"github.com/ghasi-sms/cdr-mediation/shared/cdr"
	"github.com/ghasi-sms/cdr-mediation/shared/config"
	"github.com/ghasi-sms/cdr-mediation/shared/intake"
	"github.com/ghasi-sms/cdr-mediation/shared/rating"
	"github.com/ghasi-sms/cdr-mediation/shared/store"
)

// configure gives a ledger's stages another config file, for the operators that it has.
func configure(t testing.TB, l *ledgertest.Ledger, text string) {
	cfg := ledgertest.Must(config.Parse("config", []byte(text)))(t)
	for i, operator := range l.Config.Operators {
		configured, _ := cfg.Operator(string(operator.ID))
		l.Config.Operators[i] = *configured
	}
	cfg.Operators = l.Config.Operators
	*l.Config = *cfg
}

func messageID(t testing.TB, n int) (id cdr.MessageID) {
	ledgertest.NoError(t, id.UnmarshalText([]byte(traffic.ID("message", n))))
	return id
}

func replaceConflicts(t *testing.T, l *ledgertest.Ledger) intake.Summary {
	t.Helper()
	return ledgertest.Must(l.Intake.Resubmit(t.Context(), withReason("CONFLICT"), intake.Fix{Supersede: true}, clerk))(t)
}

// report is a receipt of message n, whose event id is derived.
func report(n, minute int, operator, state string) traffic.Receipt {
	return receipt(n, minute).With("eventId", nil, "operatorId", operator, "finalState", state)
}

// versionsOf lists the rows of message n, chain by chain.
func versionsOf(t *testing.T, l *ledgertest.Ledger, n int) string {
	var lines []string
	for _, v := range ledgertest.Must(l.Store.Records(t.Context(), store.RecordFilter{Message: messageID(t, n)}))(t) {
		lines = append(lines, strings.TrimSpace(fmt.Sprintf("%s %s %s %s", v.Operator, v.FinalState, v.Change(), v.AdjustmentType)))
	}
	return strings.Join(lines, "; ")
}

func expectVersions(t *testing.T, l *ledgertest.Ledger, n int, want string) {
	t.Helper()
	if got := versionsOf(t, l, n); got != want {
		t.Errorf("message %d has\n%s, want\n%s", n, got, want)
	}
}

func expectTotals(t *testing.T, l *ledgertest.Ledger, operator cdr.OperatorID, kind cdr.ExportType, want string) {
	t.Helper()
	var totals []string
	for _, file := range l.FilesOf(operator, kind) {
		totals = append(totals, file.TotalCharge.String())
	}
	if got := strings.Join(totals, " "); got != want {
		t.Errorf("the %s files of %s have %s, want %s", kind, operator, got, want)
	}
}

const clinic = "1e2feb89-0000-4000-8000-000000000003"

// withClinic returns a ledger of two operators in which ROSHAN is dearer, both have a cost, and an account pays in AFN.
func withClinic(t *testing.T) *ledgertest.Ledger {
	l := ledgertest.New(t, "AWCC", "ROSHAN")
	l.Price(strings.Replace(traffic.Tariffs, "ROSHAN,MT,AFN,PER_SEGMENT,0.02", "ROSHAN,MT,AFN,PER_SEGMENT,0.05", 1),
		traffic.Accounts+clinic+","+traffic.Tenant+",STARTER,AFN\n")
	l.Load(rating.Costs, "operatorId,direction,currency,costPerSegment,effectiveFrom\nAWCC,MT,AFN,0.001,2020-01-01\nROSHAN,MT,AFN,0.002,2020-01-01\n")
	return l
}

func expectBalance(t *testing.T, l *ledgertest.Ledger, want string) {
	t.Helper()
	if got := l.Balance(clinic).Balance.String(); got != want {
		t.Errorf("the balance is %s, want %s", got, want)
	}
}

func TestAnotherOperatorRecipientOrStateIsAConflict(t *testing.T) {
	t.Parallel()
	l := withClinic(t)
	first := report(1, 0, "AWCC", "UNDELIV")
	lines := []any{
		first, report(1, 5, "AWCC", "UNDELIV"), report(1, 0, "ROSHAN", "UNDELIV"), report(1, 0, "AWCC", "DELIVRD"),
		report(1, 0, "AWCC", "UNDELIV").With("to", "0700000002"), // even its derived event id is the first's
	}
	expect(t, l.Take(lines...), intake.Summary{Recorded: 1, Duplicate: 1, Quarantined: 3})
	expect(t, l.Take(lines...), intake.Summary{Duplicate: 2, Quarantined: 3})
	ledgertest.Says(t, l.Parked(cdr.Quarantined), "operatorId: UNDELIVERED here", "finalState: DELIVERED here", "to: not the recipient of "+l.Latest(1).ID.String())
	expect(t, resubmit(t, l, withReason("CONFLICT")), intake.Summary{StillParked: 3})
	if _, err := l.Intake.Resubmit(t.Context(), withReason("CONFLICT"), intake.Fix{Supersede: true}, ledgertest.Lead); err == nil {
		t.Error("replaced without a ticket")
	}
	l.MustBeSound()
}

func TestReplacingUnderOneOperatorIsACorrection(t *testing.T) {
	t.Parallel()
	l := withClinic(t)
	l.Take(report(1, 0, "AWCC", "EXPIRED").With("accountId", clinic, "segmentCount", 2))
	l.Settle(ledgertest.FirstDay)
	// What the second receipt lacks stays as it was.
	delivered := report(1, 30, "AWCC", "DELIVRD")
	l.Take(delivered, delivered, report(1, 31, "AWCC", "DELIVRD"))
	expect(t, replaceConflicts(t, l), intake.Summary{Resolved: 2, Replaced: 1, Late: 1})
	expect(t, l.Take(delivered, report(1, 0, "AWCC", "EXPIRED")), intake.Summary{Duplicate: 2})
	l.Settle(ledgertest.FirstDay + 1)

	expectVersions(t, l, 1, "AWCC EXPIRED 0.040000; AWCC DELIVERED 0.000000 CORRECTION")
	expectTotals(t, l, "AWCC", cdr.TAP312, "0.040000 0.040000")
	expectTotals(t, l, "AWCC", cdr.RAP15, "0.040000")
	expectBalance(t, l, "-0.040000")
	l.MustBeSound()
}

func TestReplacingUnderAnotherOperatorVoidsAndRecordsAgain(t *testing.T) {
	t.Parallel()
	l := withClinic(t)
	l.Take(report(1, 0, "AWCC", "REJECTD").With("accountId", clinic))
	l.Settle(ledgertest.FirstDay)
	l.Take(report(1, 1, "ROSHAN", "DELIVRD"))
	expect(t, replaceConflicts(t, l), intake.Summary{Resolved: 1, Replaced: 1, Late: 1})
	expectBalance(t, l, "-0.050000")
	records := l.Records()
	void, rerouted := records[1], records[2]
	if void.Cost != 1000 || rerouted.Cost != 2000 || rerouted.IsAdjustment() || !strings.Contains(rerouted.Reason, void.ID.String()) {
		t.Errorf("the void is %+v\nand the new original %+v", void.Row, rerouted.Row)
	}

	// On the same day it goes back to the first operator, and is re-rated there. The first version is returned only once.
	l.Take(report(1, 2, "AWCC", "DELIVRD"))
	replaceConflicts(t, l)
	l.Adjust(store.AdjustmentRequest{Of: l.Records()[2].ID, Type: cdr.ReRate, Amount: new(cdr.Amount(30_000))})
	l.CloseDays(ledgertest.FirstDay + 1)
	l.Adjust(store.AdjustmentRequest{Of: l.Records()[3].ID, Type: cdr.Void})
	l.CloseDays(ledgertest.FirstDay + 2)

	expectVersions(t, l, 1, "AWCC REJECTED 0.020000; AWCC REJECTED -0.020000 VOID; AWCC DELIVERED 0.020000; AWCC DELIVERED 0.010000 RE_RATE; "+
		"AWCC DELIVERED -0.030000 VOID; ROSHAN DELIVERED 0.050000; ROSHAN DELIVERED -0.050000 VOID")
	expectTotals(t, l, "AWCC", cdr.TAP312, "0.020000 0.030000 0.000000")
	expectTotals(t, l, "AWCC", cdr.RAP15, "0.020000 0.030000")
	expectTotals(t, l, "ROSHAN", cdr.TAP312, "0.000000 0.000000 0.000000")
	expectBalance(t, l, "0.000000")
	l.MustBeSound()

	// A void by a person is final.
	l.Take(report(1, 3, "ROSHAN", "FAILED"))
	expect(t, replaceConflicts(t, l), intake.Summary{StillParked: 1})
	ledgertest.Says(t, l.Parked(cdr.Quarantined), "which is final")

	l.Tamper(t, `UPDATE cdr.reroute_keys SET depth = 3 WHERE depth = 1`)
	ledgertest.Says(t, l.Breaks(), rerouted.ID.String())
}

func TestReroutedTestMessageIsInNoLiveFile(t *testing.T) {
	t.Parallel()
	l := withClinic(t)
	l.Take(report(1, 0, "AWCC", "REJECTD"), report(1, 1, "ROSHAN", "DELIVRD"))
	l.Settle(ledgertest.FirstDay)
	l.Config.Live = true
	replaceConflicts(t, l)
	l.Settle(ledgertest.FirstDay + 1)
	var charged []string
	for _, file := range l.Files("ROSHAN") {
		if file.Records > 0 {
			charged = append(charged, file.FileName[:2])
		}
	}
	if fmt.Sprint(charged) != "[TD]" {
		t.Errorf("it is in the files %v", charged)
	}
	l.MustBeSound()
}

func TestSettingsReplaceByThemselves(t *testing.T) {
	t.Parallel()
	l := withClinic(t)
	configure(t, l, "conflicts: {deliveryWins: true, failedPartWins: true}")
	part := func(n, minute int, id, state string) traffic.Receipt {
		return report(n, minute, "AWCC", state).With("segmentCount", 2, "messageReference", id)
	}
	expect(t, l.Take(
		report(1, 0, "AWCC", "REJECTD"), report(1, 1, "ROSHAN", "DELIVRD"), report(1, 2, "ROSHAN", "DELIVRD"),
		report(2, 0, "AWCC", "UNDELIV"), report(2, 1, "AWCC", "DELIVRD"),
		part(3, 0, "a", "DELIVRD"), part(3, 1, "b", "UNDELIV"),
		part(4, 0, "b", "UNDELIV"), part(4, 1, "a", "DELIVRD"),
		// No setting covers another recipient, or a failure after the delivery of a whole message.
		report(5, 0, "AWCC", "UNDELIV"), report(5, 1, "AWCC", "DELIVRD").With("to", "0700000099"),
		report(6, 0, "AWCC", "DELIVRD"), report(6, 1, "AWCC", "UNDELIV"),
	), intake.Summary{Recorded: 9, Replaced: 3, Duplicate: 2, Quarantined: 2})
	expectVersions(t, l, 1, "AWCC REJECTED 0.020000; AWCC REJECTED -0.020000 VOID; ROSHAN DELIVERED 0.050000")
	expectVersions(t, l, 2, "AWCC UNDELIVERED 0.020000; AWCC DELIVERED 0.000000 CORRECTION")
	expectVersions(t, l, 3, "AWCC DELIVERED 0.040000; AWCC UNDELIVERED 0.000000 CORRECTION")
	expectVersions(t, l, 4, "AWCC UNDELIVERED 0.040000")
	l.Settle(ledgertest.FirstDay)
	l.MustBeSound()
}

func TestRacingReplacementsRerouteEachMessageOnce(t *testing.T) {
	t.Parallel()
	const messages = 30
	l := withClinic(t)
	l.KeepRolesApart()
	configure(t, l, "conflicts: {deliveryWins: true}")
	var failed, delivered []any
	for n := range messages {
		operators := []string{"AWCC", "ROSHAN"}
		failed = append(failed, report(n, 0, operators[n%2], "REJECTD").With("accountId", clinic))
		delivered = append(delivered, report(n, 1, operators[1-n%2], "DELIVRD"))
	}
	l.Take(failed...)
	var racers errgroup.Group
	for range 3 {
		taker := l.NewIntake()
		racers.Go(func() error {
			_, err := taker.Take(t.Context(), ledgertest.Inputs(delivered...))
			return err
		})
	}
	if err := racers.Wait(); err != nil {
		t.Fatal(err)
	}
	if got := len(l.Records()); got != 3*messages {
		t.Errorf("%d rows for %d messages", got, messages)
	}
	expectBalance(t, l, "-1.050000")
	l.Settle(ledgertest.FirstDay)
	l.MustBeSound()
}

func TestLateSubmissionThatWouldChangeThePrice(t *testing.T) {
	t.Parallel()
	l := withClinic(t)
	l.Take(receipt(1, 1), receipt(2, 1), sent(3, 0, "3a").Submitted(), carrierText("3a", 0, 1, "DELIVRD"), receipt(4, 1).With("segmentCount", 3))
	expect(t, l.Take(
		receipt(1, 0).With("accountId", clinic, "segmentCount", 2).Submitted(), receipt(2, 0).With("encoding", "UCS2").Submitted(),
		sent(3, 0, "3b").Submitted(), sent(4, 0, "4a").Submitted(),
	), intake.Summary{Submissions: 2, SubmissionsQuarantined: 2})
	expect(t, l.Take(carrierText("3b", 0, 1, "DELIVRD")), intake.Summary{Duplicate: 1})
	expect(t, resubmit(t, l, withReason("CONFLICT")), intake.Summary{StillParked: 2})
	expect(t, replaceConflicts(t, l), intake.Summary{Resolved: 2, Replaced: 2})
	for _, n := range []int{1, 3} {
		expectVersions(t, l, n, "AWCC DELIVERED 0.020000; AWCC DELIVERED 0.020000 CORRECTION")
	}
	expectBalance(t, l, "-0.040000")
	l.Settle(ledgertest.FirstDay)
	l.MustBeSound()
}

func TestSubmissionThatDiffersFromTheStoredOneIsAConflict(t *testing.T) {
	t.Parallel()
	l := withClinic(t)
	l.KeepRolesApart()
	expect(t, l.Take(sent(1, 0, "a").Submitted(), sent(1, 0, "a").Submitted(), sent(1, 0, "a").With("accountId", clinic).Submitted()),
		intake.Summary{Submissions: 2, SubmissionsQuarantined: 1})
	expect(t, replaceConflicts(t, l), intake.Summary{Resolved: 1})
	l.Take(carrierText("a", 0, 1, "DELIVRD"))
	expectBalance(t, l, "-0.020000")
}

func TestUnknownStateIsKeptUntilItIsMapped(t *testing.T) {
	t.Parallel()
	l := ledgertest.New(t, "AWCC")
	l.Config.ReceiptEvents = true
	expect(t, l.Take(
		report(1, 0, "AWCC", "1"), report(2, 0, "AWCC", "dnd_rejected"), report(3, 0, "AWCC", "در انتظار"), carrierText("x", 0, 1, "DELIVERD"),
		report(5, 0, "AWCC", "FAILED"), report(5, 1, "AWCC", "1"),
	), intake.Summary{Recorded: 1, Quarantined: 5})
	ledgertest.Says(t, l.Parked(cdr.Quarantined), "UNKNOWN_STATE finalState: DELIVERD is not a known state")
	if announced := l.Announced("dlr."); len(announced) != 6 {
		t.Errorf("announced %v", announced)
	}
	configure(t, l, `operators: {AWCC: {states: {"1": DELIVERED, DELIVERD: delivrd, DND_REJECTED: REJECTED, در انتظار: UNKNOWN}}}`)
	expect(t, resubmit(t, l, withReason("UNKNOWN_STATE")), intake.Summary{Resolved: 4, Moved: 1, StillParked: 1})
	ledgertest.Says(t, l.Reconcile(ledgertest.FirstDay)[0].Words, "درانتظار:1")

	// The orphan comes back to the quarantine that it left, and is not taken for a repeat of its old entry.
	l.Take(sent(5, 0, "x").Submitted())
	if open := l.Parked(cdr.Quarantined); len(open) != 2 || open[0].Reason != "CONFLICT" || open[1].Reason != "CONFLICT" {
		t.Errorf("in quarantine: %+v", open)
	}
	l.MustBeSound()
}

func TestAccountsAreHeldToTheirTenants(t *testing.T) {
	t.Parallel()
	l := withClinic(t)
	stranger := func(n int) traffic.Receipt { return sent(n, 0, "a").With("tenantId", "another", "accountId", clinic) }
	expect(t, l.Take(stranger(1), stranger(2).Submitted(), receipt(3, 0).With("accountId", "mistyped"), receipt(4, 0).With("tenantId", nil, "accountId", clinic)),
		intake.Summary{Recorded: 2, UnknownAccount: 1, Quarantined: 1, SubmissionsQuarantined: 1})
	expect(t, resubmit(t, l, withReason("ANOTHER_TENANTS_ACCOUNT"), "tenantId", ""), intake.Summary{Resolved: 2})
	for _, n := range []int{1, 4} {
		if got := l.Latest(n).TenantID.String(); got != traffic.Tenant {
			t.Errorf("message %d has the tenant %s", n, got)
		}
	}
}

func TestReplacementKeepsWhatAPersonCorrected(t *testing.T) {
	t.Parallel()
	l := withClinic(t)
	configure(t, l, "conflicts: {deliveryWins: true}")
	l.Take(sent(1, 0, "a").With("accountId", "mistyped", "segmentCount", 1).Submitted(), carrierText("a", 0, 1, "UNDELIV"))
	l.Adjust(store.AdjustmentRequest{Of: l.Latest(1).ID, Type: cdr.Correction, Set: map[string]string{"accountId": clinic, "segmentCount": "2"}})
	expect(t, l.Take(carrierText("a", 0, 2, "DELIVRD")), intake.Summary{Recorded: 1, Replaced: 1})
	expectBalance(t, l, "-0.040000")

	// What is too old for a record replaces none.
	l.Take(report(2, 0, "AWCC", "UNDELIV"))
	expect(t, l.Take(report(2, -2*365*day, "ROSHAN", "DELIVRD")), intake.Summary{Quarantined: 1})
	ledgertest.Says(t, l.Parked(cdr.Quarantined), "TOO_OLD")
}

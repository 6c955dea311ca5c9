package intake_test

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"
	"golang.org/x/sync/errgroup"

	"github.com/ghasi-sms/cdr-mediation/internal/testing/ledgertest"
	"github.com/ghasi-sms/cdr-mediation/internal/testing/traffic"
	"github.com/ghasi-sms/cdr-mediation/shared/cdr"
	"github.com/ghasi-sms/cdr-mediation/shared/config"
	"github.com/ghasi-sms/cdr-mediation/shared/intake"
)

const day = 24 * 60 // minutes

// sent is message n under the operator's id, submitted and delivered at the given minute.
func sent(n, minute int, id string) traffic.Receipt {
	return receipt(n, minute).With("messageReference", id)
}

// expectMessages compares the recorded messages, in the order of their chains.
func expectMessages(t *testing.T, l *ledgertest.Ledger, want ...int) {
	t.Helper()
	var got, wanted []string
	for _, row := range l.Records() {
		got = append(got, row.MessageID.String())
	}
	for _, n := range want {
		wanted = append(wanted, traffic.ID("message", n))
	}
	if diff := cmp.Diff(wanted, got); diff != "" || l.Differences() != nil {
		t.Errorf("want messages %v: %s%v", want, diff, l.Differences())
	}
}

func TestBareReceiptGivesTheSameRecord(t *testing.T) {
	t.Parallel()
	message := sent(1, 5, "a1").With("accountId", traffic.DollarAccount, "from", "+93790000001", "encoding", "UCS2", "segmentCount", 2,
		"submittedAt", "2026-03-01T10:04:00.123Z", "errorCode", "000", "billingIndicator", "CPP", "smscId", "+93700000999")
	var rows []cdr.Record
	for _, lines := range [][]any{{message}, {message.Bare(), message.Submitted()}} {
		l := ledgertest.New(t)
		l.Take(lines...)
		l.MustVerify()
		row := l.Records()[0].Record
		// These differ from one ledger to another.
		row.ID, row.CreatedAt, row.PricingTableID = cdr.RecordID{}, 0, cdr.PricingTableID{}
		row.HashTo, row.HashFrom, row.NumbersDigest = cdr.Hash{}, cdr.Hash{}, cdr.Hash{}
		rows = append(rows, row)
	}
	if diff := cmp.Diff(rows[0], rows[1]); diff != "" {
		t.Error(diff)
	}
}

func TestIDBasesComeFromSettings(t *testing.T) {
	t.Parallel()
	l := ledgertest.New(t)
	*l.Config = *ledgertest.Must(config.Parse("config", []byte("operators: {AWCC: {submissionIds: hex, receiptIds: decimal}}")))
	ets := func(r traffic.Receipt) traffic.Receipt { return r.With("operatorId", "ETS") }
	l.Take(sent(1, 0, "00a1b2c3").Submitted(), sent(2, 0, "8000000000000abc").Submitted(), sent(3, 0, "6AAD5").Submitted(), ets(sent(4, 0, "0123")).Submitted())
	expect(t, l.Take(
		sent(1, 1, "0010597059").Bare(), sent(2, 1, "9223372036854778556").Bare(),
		sent(3, 1, "1").Bare().With("receipted_message_id", "6aad5"), sent(5, 1, "a1b2c3").Bare(),
		ets(sent(6, 1, "123")).Bare(), ets(sent(4, 1, "0123")).Bare(),
	), intake.Summary{Recorded: 4, Quarantined: 1, Orphaned: 1})
	expectMessages(t, l, 1, 2, 3, 4)
}

func TestOneIDIsOneMessageOfOneOperator(t *testing.T) {
	t.Parallel()
	l := ledgertest.New(t)
	other := sent(2, 0, "7001").With("operatorId", "ETS")
	l.Take(sent(1, 0, "7001").Submitted(), other.Submitted())
	again := func(event, minute int, state string) traffic.Receipt {
		return sent(event, minute, "7001").With("finalState", state).Bare()
	}
	expect(t, l.Take(again(11, 0, "ENROUTE"), again(12, 1, "ACCEPTD"), again(13, 2, "DELIVRD"), again(14, 3, "ENROUTE"), again(15, 4, "DELIVRD"), other.Bare()),
		intake.Summary{Recorded: 2, NotFinal: 3, Duplicate: 1})
	expect(t, l.Take(again(16, day, "DELIVRD")), intake.Summary{Duplicate: 1})
	expectMessages(t, l, 1, 2)
}

func TestPartsAreChargedOnce(t *testing.T) {
	t.Parallel()
	l := ledgertest.New(t)
	part := func(message, n int) traffic.Receipt {
		return sent(message, 0, fmt.Sprint(message, "-", n)).With("segmentCount", 3, "eventId", nil)
	}
	for n := range 3 {
		l.Take(part(1, n).Submitted(), part(2, n).Submitted())
	}
	expect(t, l.Take(part(1, 0).Bare(), part(1, 1).Bare(), part(1, 2).Bare(), part(2, 1).Bare()), intake.Summary{Recorded: 2, Duplicate: 2})
	if rows := l.Records(); rows[0].Charge != 60_000 || rows[1].Charge != 60_000 {
		t.Errorf("charged %s and %s", rows[0].Charge, rows[1].Charge)
	}
}

func TestIDsThatAreUsedAgain(t *testing.T) {
	t.Parallel()
	l := ledgertest.New(t)
	l.Take(sent(1, 0, "x").Submitted(), sent(2, 2*day, "x").Submitted(), sent(8, 0, "old").Submitted(), sent(9, 0, "edge").Submitted())
	expect(t, l.Take(sent(1, 1, "x").Bare(), sent(2, 2*day+1, "x").Bare()), intake.Summary{Recorded: 2})
	// The third use's receipt comes first. It is no repeat of the second's.
	expect(t, l.Take(sent(3, 4*day+1, "x").Bare()), intake.Summary{Orphaned: 1})
	expect(t, l.Take(sent(3, 4*day, "x").Submitted()), intake.Summary{Submissions: 1, Resolved: 1})
	expect(t, l.Take(sent(9, 7*day, "edge").Bare(), sent(8, 7*day+1, "old").Bare()), intake.Summary{Recorded: 1, Orphaned: 1})
	expectMessages(t, l, 1, 2, 3, 9)
}

func TestReceiptBeforeItsSubmission(t *testing.T) {
	t.Parallel()
	l, message := ledgertest.New(t), sent(1, 10, "a")
	l.KeepRolesApart()
	expect(t, l.Take(message.Bare(), message.Bare()), intake.Summary{Orphaned: 2})
	expectMessages(t, l)
	// A process dies after it stored the submission, and before it recorded the orphan.
	admin := l.Connect(t)
	ledgertest.Must(admin.Exec(t.Context(), `REVOKE INSERT ON cdr.records FROM cdr_intake`))
	if _, err := l.Intake.Take(t.Context(), ledgertest.Inputs(message.Submitted())); err == nil {
		t.Fatal("no failure")
	}
	ledgertest.Must(admin.Exec(t.Context(), `GRANT INSERT ON cdr.records TO cdr_intake`))
	expect(t, ledgertest.Must(l.Intake.Tidy(t.Context())), intake.Summary{Resolved: 1})
	expect(t, l.Take(message.Submitted(), message.Bare()), intake.Summary{Submissions: 1, Duplicate: 1})
	expectMessages(t, l, 1)
	if c := l.Reconcile(ledgertest.FirstDay)[0]; c.Received != 3 || c.Duplicate != 2 || c.Orphaned != 0 {
		t.Errorf("counted %+v", c)
	}
}

func TestReceiptsRaceTheirSubmissions(t *testing.T) {
	t.Parallel()
	const messages = 150
	l := ledgertest.New(t)
	takers := []*intake.Intake{l.NewIntake(), l.NewIntake(), l.NewIntake()}
	for n := range messages {
		message := sent(n, n, fmt.Sprint(n))
		var racers errgroup.Group
		for i, line := range []any{message.Bare(), message.Submitted(), message.Submitted()} {
			racers.Go(func() error {
				time.Sleep(time.Duration(n%15*i) * 200 * time.Microsecond) // so that the two meet at every point
				_, err := takers[i].Take(t.Context(), ledgertest.Inputs(line))
				return err
			})
		}
		if err := racers.Wait(); err != nil {
			t.Fatal(err)
		}
	}
	if len(l.Records()) != messages || len(l.Parked(cdr.Orphaned)) > 0 || l.Differences() != nil {
		t.Errorf("%d records and %d orphans; %v", len(l.Records()), len(l.Parked(cdr.Orphaned)), l.Differences())
	}
}

func TestFilesInEitherOrderGiveTheSameDays(t *testing.T) {
	t.Parallel()
	var submissions, receipts strings.Builder
	want := ledgertest.Must(traffic.WriteBare(&submissions, &receipts, 6, 500, ledgertest.Start, 30*time.Hour))
	var ledgers [2][]string
	for i := range ledgers {
		l := ledgertest.New(t)
		l.Config.Limits.ReceiptsPerBatch = 50
		sent, delivered := l.File("sent", submissions.String()), l.File("delivered", receipts.String())
		if i == 0 {
			l.TakeFile(delivered, sent)
		} else if l.TakeFile(delivered); l.TakeFile(l.File("none", ""), sent).Late > 0 {
			t.Error("orphans made each other late")
		}
		l.Settle(ledgertest.FirstDay + 1)
		for _, row := range l.Records() {
			ledgers[i] = append(ledgers[i], fmt.Sprint(row.Operator, row.Position, row.MessageID, row.Charge))
		}
		var received, duplicate int64
		for _, c := range append(l.Reconcile(ledgertest.FirstDay), l.Reconcile(ledgertest.FirstDay+1)...) {
			received, duplicate = received+c.Received, duplicate+c.Duplicate
		}
		if len(ledgers[i]) != int(want.Recorded) || received != want.Received || duplicate != want.Duplicate || l.Differences() != nil {
			t.Errorf("%d records, %d received and %d duplicates of %+v; %v", len(ledgers[i]), received, duplicate, want, l.Differences())
		}
	}
	if diff := cmp.Diff(ledgers[0], ledgers[1]); diff != "" {
		t.Error(diff)
	}
}

func TestOldSubmissionsGoAndOldOrphansStay(t *testing.T) {
	t.Parallel()
	l := ledgertest.New(t)
	l.Take(sent(1, 0, "old").Submitted(), sent(2, 10*day, "recent").Submitted(), sent(3, 0, "lost").Bare(), receipt(4, 15*day))
	kept := func() (keys string) {
		ledgertest.Must(l.Intake.Tidy(t.Context()))
		if err := l.Connect(t).QueryRow(t.Context(), `SELECT string_agg(match_key, ' ' ORDER BY match_key) FROM cdr.submissions`).Scan(&keys); err != nil {
			t.Fatal(err)
		}
		return keys
	}
	if got := kept(); got != "old recent" {
		t.Errorf("of what was just stored, kept %s", got)
	}
	l.Tamper(t, `UPDATE cdr.parked SET parked_at = '2020-01-01'; UPDATE cdr.submissions SET stored_at = now() - interval '8 days'`)
	if got, orphans := kept(), l.Parked(cdr.Orphaned); got != "recent" || len(orphans) != 1 || !orphans[0].Overdue || ledgertest.Must(l.Health(t.Context())).OldOrphans != 1 {
		t.Errorf("kept %s and %+v", got, orphans)
	}
}

package intake_test

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"
	"golang.org/x/sync/errgroup"

	"github.com/ghasi-sms/cdr-mediation/internal/ledger/unanswered"
	"github.com/ghasi-sms/cdr-mediation/internal/testing/ledgertest"
	"github.com/ghasi-sms/cdr-mediation/internal/testing/traffic"
	"github.com/ghasi-sms/cdr-mediation/shared/cdr"
	"github.com/ghasi-sms/cdr-mediation/shared/config"
	"github.com/ghasi-sms/cdr-mediation/shared/intake"
	"github.com/ghasi-sms/cdr-mediation/shared/store"
)

const day = 24 * 60 // minutes

// sent is message n under the operator's id, submitted and delivered at the given minute.
func sent(n, minute int, id string) traffic.Receipt {
	return receipt(n, minute).With("messageReference", id)
}

// undated is the bare receipt of message n, with no submit date.
func undated(n, minute int, id string) traffic.Receipt {
	return sent(n, minute, id).With("messageId", nil, "eventId", nil, "to", nil)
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
	*l.Config = *ledgertest.Must(config.Parse("config", []byte("operators: {AWCC: {submissionIds: hex, receiptIds: decimal}}")))(t)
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
	expect(t, l.Take(carrierText("7001", 0, day, "DELIVRD")), intake.Summary{Duplicate: 1})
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
	expect(t, l.Take(undated(9, 7*day, "edge"), undated(8, 7*day+1, "old")), intake.Summary{Recorded: 1, Orphaned: 1})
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
	ledgertest.Must(admin.Exec(t.Context(), `REVOKE INSERT ON cdr.records FROM cdr_intake`))(t)
	if _, err := l.Intake.Take(t.Context(), ledgertest.Inputs(message.Submitted())); err == nil {
		t.Fatal("no failure")
	}
	ledgertest.Must(admin.Exec(t.Context(), `GRANT INSERT ON cdr.records TO cdr_intake`))(t)
	expect(t, ledgertest.Must(l.Intake.Tidy(t.Context()))(t), intake.Summary{Resolved: 1})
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
	want := ledgertest.Must(traffic.WriteBare(&submissions, &receipts, 6, 500, ledgertest.Start, 30*time.Hour))(t)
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

func TestOldSubmissionsGoButUnansweredOnesAndOrphansStay(t *testing.T) {
	t.Parallel()
	l := ledgertest.New(t)
	l.Take(sent(1, 0, "old").Submitted(), sent(2, 10*day, "recent").Submitted(), sent(3, 0, "lost").Bare(),
		sent(5, 0, "silent").Submitted(), sent(6, 0, "written-off").Submitted(), receipt(1, 1), receipt(2, 10*day), receipt(4, 15*day))
	ledgertest.Must(unanswered.WriteOff(t.Context(), l.API, unanswered.Filter{IDs: []cdr.MessageID{messageID(t, 6)}}, clerk))(t)
	kept := func() (keys string) {
		ledgertest.Must(l.Intake.Tidy(t.Context()))(t)
		if err := l.Connect(t).QueryRow(t.Context(), `SELECT string_agg(match_key, ' ' ORDER BY match_key) FROM cdr.submissions`).Scan(&keys); err != nil {
			t.Fatal(err)
		}
		return keys
	}
	if got := kept(); got != "old recent silent written-off" {
		t.Errorf("of what was just stored, kept %s", got)
	}
	l.Tamper(t, `UPDATE cdr.parked SET parked_at = '2020-01-01'; UPDATE cdr.submissions SET stored_at = now() - interval '8 days'`)
	if got, orphans := kept(), l.Parked(cdr.Orphaned); got != "recent silent" || len(orphans) != 1 || !orphans[0].Overdue || ledgertest.Must(l.Health(t.Context()))(t).OldOrphans != 1 {
		t.Errorf("kept %s and %+v", got, orphans)
	}
}

func TestEventIDAloneMakesNoDuplicate(t *testing.T) {
	t.Parallel()
	l := ledgertest.New(t)
	first := sent(1, 1, "a").Bare().With("eventId", "7")
	l.Take(sent(1, 0, "a").Submitted(), first)
	l.Tamper(t, `DELETE FROM cdr.submissions`)
	expect(t, l.Take(first), intake.Summary{Duplicate: 1})
	expect(t, l.Take(sent(2, 90, "b").Bare().With("eventId", "7")), intake.Summary{Quarantined: 1})
}

// carrierText is a bare receipt of AWCC, whose dates are so many minutes after the start. A negative one is left out.
func carrierText(id string, submitted, done int, state string) traffic.Receipt {
	date := func(minute int) string { return ledgertest.At(minute + 270).Format("0601021504") }
	text := fmt.Sprintf("id:%s done date:%s stat:%s", id, date(done), state)
	if submitted >= 0 {
		text += " submit date:" + date(submitted)
	}
	return traffic.Receipt{"operatorId": "AWCC", "receiptText": text}
}

func expectStates(t *testing.T, l *ledgertest.Ledger, want map[int]cdr.FinalState) {
	t.Helper()
	if records := l.Records(); len(records) != len(want) {
		t.Fatalf("%d records, want %d", len(records), len(want))
	}
	for n, state := range want {
		if got := l.Latest(n).FinalState; got != state {
			t.Errorf("message %d is %s, want %s", n, got, state)
		}
	}
}

func TestSubmitDateLinkAndRecipientTellReusedIDsApart(t *testing.T) {
	t.Parallel()
	l := ledgertest.New(t, "AWCC")
	l.Take(
		sent(1, 0, "date").Submitted(), sent(2, 2*day-60, "date").Submitted(), sent(3, 0, "far").Submitted(),
		sent(4, 0, "link").With("smscId", "a").Submitted(), sent(5, 0, "link").With("smscId", "b").Submitted(),
		sent(6, 0, "to").Submitted(), sent(7, 0, "to").Submitted(),
		sent(8, 0, "newest").Submitted(), sent(9, 3, "newest").Submitted(), sent(10, 90, "after").Submitted(), sent(11, 95, "after").Submitted(),
	)
	expect(t, l.Take(
		carrierText("link", 0, 1, "UNDELIV").With("smscId", "A"), carrierText("link", 0, 1, "DELIVRD").With("smscId", "b"),
		carrierText("link", 0, 1, "DELIVRD").With("smscId", "c"),
		// On the wire, the recipient is a receipt's source.
		carrierText("to", 0, 1, "EXPIRED").With("to", "0700000007"), carrierText("to", 0, 1, "DELIVRD").With("sourceAddr", "93700000006", "destAddr", "DEMOBANK"),
		carrierText("newest", -1, 1, "FAILED"), carrierText("after", -1, 80, "FAILED"),
		carrierText("date", 0, 2*day, "EXPIRED"), carrierText("date", 2*day-60, 2*day, "DELIVRD"), carrierText("far", 3*day, 3*day, "DELIVRD"),
	), intake.Summary{Recorded: 8, Orphaned: 2})
	expectStates(t, l, map[int]cdr.FinalState{
		1: cdr.Expired, 2: cdr.Delivered, 4: cdr.Undelivered, 5: cdr.Delivered, 6: cdr.Delivered, 7: cdr.Expired, 8: cdr.Failed, 10: cdr.Failed,
	})
}

func TestReceiptThatFitsTwoMessagesWaitsForAPerson(t *testing.T) {
	t.Parallel()
	l := ledgertest.New(t, "AWCC")
	l.Take(sent(1, 0, "x").Submitted(), sent(2, 0, "x").Submitted())
	expect(t, l.Take(carrierText("x", 0, 1, "DELIVRD")), intake.Summary{Orphaned: 1})
	ledgertest.Says(t, l.Parked(cdr.Orphaned), "AMBIGUOUS")
	expect(t, resubmit(t, l, store.ParkedFilter{Outcome: cdr.Orphaned}, "to", "0700000002"), intake.Summary{Resolved: 1})
	expectMessages(t, l, 2)
}

func TestReceiptHeldToAnEarlierMessageMovesWhenItsOwnComes(t *testing.T) {
	t.Parallel()
	l := ledgertest.New(t, "AWCC")
	l.Take(sent(1, 0, "x").Submitted(), carrierText("x", 0, 1, "DELIVRD"))
	expect(t, l.Take(carrierText("x", 10, 11, "UNDELIV")), intake.Summary{Quarantined: 1})
	expect(t, l.Take(sent(2, 10, "x").Submitted()), intake.Summary{Submissions: 1, Resolved: 1})
	// One that was submitted long after neither repeats the earlier message's nor replaces it.
	l.Config.Conflicts.DeliveryWins = true
	expect(t, l.Take(carrierText("x", 120, 121, "UNDELIV"), carrierText("x", 180, 181, "DELIVRD")), intake.Summary{Orphaned: 2})
	expect(t, l.Take(sent(3, 120, "x").Submitted(), sent(4, 180, "x").Submitted()), intake.Summary{Submissions: 2, Resolved: 2})
	expectMessages(t, l, 1, 2, 3, 4)
}

func TestLooseIDs(t *testing.T) {
	t.Parallel()
	l := ledgertest.New(t)
	// An id that came before the setting, and comes again after it, is still one part.
	l.Take(sent(2, 0, "00ab-77z").Submitted())
	configure(t, l, "operators: {AWCC: {submissionIds: loose, receiptIds: loose}}")
	l.Take(sent(1, 0, "1101c1-c9d03d-f001").Submitted(), sent(2, 0, "00ab-77z").Submitted(), sent(3, 0, "000").Submitted())
	expect(t, l.Take(sent(1, 1, "1101C1-C9D03D-F001").Bare(), sent(2, 1, "AB77Z").Bare(), sent(3, 1, "0").Bare()), intake.Summary{Recorded: 3})
	if parts := l.Latest(2).Segments; parts != 1 {
		t.Errorf("one id is %d parts", parts)
	}
	expectMessages(t, l, 1, 2, 3)
}

func TestWrongZoneIsRecordedAndCounted(t *testing.T) {
	t.Parallel()
	l := ledgertest.NewAt(t, ledgertest.Genesis-24, "AWCC")
	l.Take(sent(1, 300, "behind").Submitted(), sent(2, 0, "ahead").Submitted(), sent(3, 0, "right").Submitted())
	expect(t, l.Take(carrierText("behind", -1, 31, "DELIVRD"), carrierText("ahead", 270, 271, "DELIVRD"), carrierText("right", 0, 600, "DELIVRD")),
		intake.Summary{Recorded: 3, Early: 2})
	// A gateway that dates receipts itself is right where the carrier is not. Its repeats are still repeats.
	logged := func(minute int) traffic.Receipt {
		return carrierText("log", 270, 271, "DELIVRD").With("eventTimestamp", ledgertest.At(minute))
	}
	expect(t, l.Take(sent(4, 0, "log").Submitted(), logged(1), logged(1), logged(2)), intake.Summary{Submissions: 1, Recorded: 1, Late: 1, Early: 1, Duplicate: 2})
}

func TestNamedReceiptDrawsOnItsSubmission(t *testing.T) {
	t.Parallel()
	l := ledgertest.New(t)
	configure(t, l, `operators: {ROSHAN: {zone: UTC, states: {ok: DELIVERED}}}`)
	submitted := func(n int) traffic.Receipt {
		return receipt(n, 0).With("tenantId", nil, "accountId", traffic.DollarAccount, "segmentCount", 3, "encoding", "UCS2")
	}
	named := func(n int) traffic.Receipt {
		return traffic.Receipt{"messageId": traffic.ID("message", n), "finalState": "DELIVRD", "eventTimestamp": "2026-03-01T10:01:00Z"}
	}
	// The last two come before their submissions, and one of those is read by the settings of an operator that it does not name.
	l.Take(submitted(1).Submitted(), submitted(2).With("messageReference", "a").Submitted())
	expect(t, l.Take(
		named(1), named(2).With("operatorId", "AWCC", "to", "0700000002", "segmentCount", 2), named(3).With("operatorId", "AWCC"),
		named(4).With("finalState", "OK", "eventTimestamp", "2026-03-01 10:01:00"),
	), intake.Summary{Recorded: 2, Orphaned: 1, Quarantined: 1})
	expect(t, l.Take(submitted(3).Submitted(), submitted(4).With("operatorId", "ROSHAN").Submitted()), intake.Summary{Submissions: 2, Resolved: 2, Unpriced: 1})
	for n, segments := range map[int]int{1: 3, 2: 2, 3: 3, 4: 3} {
		got := l.Latest(n)
		if got.Segments != segments || got.Encoding != cdr.UCS2 || got.AccountID.String() != traffic.DollarAccount ||
			got.TenantID.String() != traffic.Tenant || got.SenderIDRaw != "DEMOBANK" || got.EventTime != cdr.InstantOf(ledgertest.At(1)) {
			t.Errorf("message %d is %+v", n, got.Record)
		}
	}
	// With no submission, a record says what the receipt lacks.
	l.Take(receipt(5, 1))
	expect(t, l.Take(named(5), named(5).With("finalState", "FAILED")), intake.Summary{Duplicate: 1, Quarantined: 1})
	l.MustBeSound()
}

func TestPartsAreCountedFromIDs(t *testing.T) {
	t.Parallel()
	l := ledgertest.New(t, "AWCC")
	submit := func(n, minute int, ids ...string) {
		for _, id := range ids {
			l.Take(sent(n, minute, id).Submitted())
		}
	}
	submit(1, 0, "1a", "1b", "1c", "1c")
	submit(2, 0, "2a", "2b", "2c")
	l.Take(sent(1, 0, "1d").With("to", "0700000099").Submitted())
	// Message 3 is refused, and then goes in two parts.
	submit(3, 0, "3a")
	submit(3, 5, "3b", "3c")
	// Message 4 is refused as a whole, though only one part says so, and is then delivered.
	submit(4, 0, "4a", "4b", "4c")
	submit(4, 5, "4d", "4e", "4f")
	l.Take(carrierText("4a", 0, 1, "REJECTD"), carrierText("4d", 5, 6, "DELIVRD"))
	l.Take(carrierText("1b", 0, 1, "DELIVRD"), carrierText("2a", 0, 1, "REJECTD"), carrierText("3a", 0, 1, "REJECTD"))
	for n, want := range map[int]int{1: 3, 2: 3, 3: 1, 4: 3} {
		if got := l.Latest(n).Segments; got != want {
			t.Errorf("message %d has %d parts, want %d", n, got, want)
		}
	}
	expect(t, l.Take(carrierText("3c", 5, 6, "DELIVRD")), intake.Summary{Quarantined: 1})
	replaceConflicts(t, l)
	if got := l.Latest(3); got.Segments != 2 || got.Charge != 40_000 {
		t.Errorf("after its refused attempt, message 3 has %d parts for %s", got.Segments, got.Charge)
	}
	expectVersions(t, l, 4, "AWCC REJECTED 0.060000; AWCC DELIVERED 0.000000 CORRECTION")
}

func TestNumbersInOtherFieldsStaySecret(t *testing.T) {
	t.Parallel()
	l := ledgertest.New(t, "AWCC")
	l.Config.ReceiptEvents = true
	leaky := func(n int) traffic.Receipt {
		number := fmt.Sprint("70765432", n)
		return receipt(n, 0).With("to", "+93"+number, "messageReference", "0"+number+"-5512", "errorCode", "absent 93"+number, "smscId", "+93"+number)
	}
	bare := func(n int) traffic.Receipt { return leaky(n).With("messageId", nil, "to", nil, "smscId", nil) }
	expect(t, l.Take(leaky(1), leaky(2).Submitted(), bare(2), leaky(3).Submitted(), bare(4), bare(5).With("finalState", "what"), leaky(6).With("finalState", "ENROUTE")),
		intake.Summary{Recorded: 2, Submissions: 2, Orphaned: 1, Quarantined: 1, NotFinal: 1})
	for _, table := range []string{"records", "submissions", "awaited", "parked", "outbox"} {
		var stored string
		err := l.Connect(t).QueryRow(t.Context(), `SELECT string_agg(r::text, '') FROM cdr.`+table+` r`).Scan(&stored)
		if err != nil || strings.Contains(stored, "70765432") {
			t.Errorf("%s holds a number (%v): %s", table, err, stored)
		}
	}
	expect(t, l.Take(leaky(4).Submitted()), intake.Summary{Submissions: 1, Resolved: 1})
	if got := l.Latest(4); got.MessageReference != "0***24-5512" || got.ErrorCode != "absent 93***24" {
		t.Errorf("recorded as %+v", got.Record)
	}
}

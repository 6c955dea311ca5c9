package intake_test

import (
	"crypto/sha256"
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"
	"golang.org/x/sync/errgroup"

	"github.com/ghasi-sms/cdr-mediation/internal/ledger/secret"
	"github.com/ghasi-sms/cdr-mediation/internal/testing/ledgertest"
	"github.com/ghasi-sms/cdr-mediation/internal/testing/traffic"
	"github.com/ghasi-sms/cdr-mediation/shared/cdr"
	"github.com/ghasi-sms/cdr-mediation/shared/intake"
	"github.com/ghasi-sms/cdr-mediation/shared/keys"
	"github.com/ghasi-sms/cdr-mediation/shared/store"
)

func receipt(n, minute int) traffic.Receipt { return traffic.New(n, ledgertest.At(minute)) }

func expect(t *testing.T, got, want intake.Summary) {
	t.Helper()
	want.Received = want.Recorded + want.Duplicate + want.NotFinal + want.Orphaned + want.Quarantined
	if diff := cmp.Diff(want, got, cmpopts.IgnoreUnexported(got), cmpopts.IgnoreFields(got, "Examples")); diff != "" {
		t.Error(diff)
	}
}

func TestOneMessageIsOneRecord(t *testing.T) {
	t.Parallel()
	l := ledgertest.New(t)
	event := func(n, minute int, state string) traffic.Receipt {
		return receipt(1, minute).With("eventId", traffic.ID("event", n), "finalState", state, "segmentCount", 3)
	}
	expect(t, l.Take(event(1, 0, "ENROUTE"), event(1, 1, "ACCEPTD"), event(1, 2, "DELIVRD"), event(2, 3, "ENROUTE"), event(3, 4, "DELIVRD")),
		intake.Summary{Recorded: 1, NotFinal: 3, Duplicate: 1})
	expect(t, l.Take(event(4, 24*60, "DELIVRD"), event(5, 5, "DELIVRD").With("operatorId", "ETS")), intake.Summary{Duplicate: 1, Quarantined: 1})

	if rows := l.Records(); len(rows) != 1 || rows[0].FinalState != cdr.Delivered || rows[0].Charge != 60_000 {
		t.Errorf("want one delivered record at 0.06, got %+v", rows)
	}
	if open := ledgertest.Must(l.Chain(t.Context(), "AWCC"))(t).Head.Hour; open != ledgertest.Genesis {
		t.Errorf("a duplicate moved the open hour to %s", open)
	}
	if awcc := l.Reconcile(ledgertest.FirstDay)[0]; awcc.Received != 5 || fmt.Sprint(awcc.Words) != "map[ACCEPTD:1 ENROUTE:2]" || l.Differences() != nil {
		t.Errorf("counted %+v; %v", awcc, l.Differences())
	}
}

func TestRepeatAcrossTheMonthsEnd(t *testing.T) {
	t.Parallel()
	l, last := ledgertest.New(t), time.Date(2026, 3, 31, 23, 59, 59, 0, time.UTC)
	l.Take(traffic.New(1, last))
	later := last.Add(2 * time.Second)
	expect(t, l.Take(traffic.New(2, later), traffic.New(1, later).With("eventId", nil), traffic.New(3, later.AddDate(0, 3, 0))),
		intake.Summary{Recorded: 2, Duplicate: 1})
	l.MustVerify()
}

func TestHours(t *testing.T) {
	t.Parallel()
	l := ledgertest.New(t)
	expect(t, l.Take(receipt(1, -500), receipt(2, 130), receipt(3, 70), receipt(4, 125)), intake.Summary{Recorded: 4, Late: 2})
	ledgertest.Must(l.Sealer.Through(t.Context(), ledgertest.Genesis+2))(t)
	expect(t, l.Take(receipt(5, 135)), intake.Summary{Recorded: 1, Late: 1})
	var got []string
	for _, row := range l.Records() {
		got = append(got, fmt.Sprintf("%d/%d %s", row.Hour-ledgertest.Genesis, row.Sequence, row.State))
	}
	if want := "0/1 AGGREGATED,2/1 AGGREGATED,2/2 AGGREGATED,2/3 AGGREGATED,3/1 RAW"; strings.Join(got, ",") != want {
		t.Errorf("got %v, want %s", got, want)
	}

	expect(t, l.Take(traffic.New(6, time.Now().Add(5*time.Hour))), intake.Summary{Recorded: 1})
	if hour := l.Records()[5].Hour; hour > cdr.InstantOf(time.Now()).Hour() {
		t.Errorf("a fast clock opened %s", hour)
	}
}

func TestParkedInputIsKeptOnceAndWhole(t *testing.T) {
	t.Parallel()
	l := ledgertest.New(t)
	l.Take(receipt(1, 0))
	lines := []any{
		`{"to":"+93700000009"`,
		receipt(2, 1).With("eventId", traffic.ID("event", 1)),
		traffic.New(3, ledgertest.Start.AddDate(0, -14, 0)),
		receipt(4, 1).With("messageId", nil, "operatorMessageId", "00a1"),
	}
	for range 2 {
		expect(t, l.Take(lines...), intake.Summary{Quarantined: 3, Orphaned: 1})
	}
	if newest := ledgertest.Must(l.Chain(t.Context(), "AWCC"))(t).NewestReceipt; newest != cdr.InstantOf(ledgertest.Start) {
		t.Errorf("parked input would have the days closed up to %s", newest)
	}
	keeper := ledgertest.Must(secret.NewKeeper(t.Context(), l.Store, l.Encoder.Transit))(t)
	parked := append(l.Parked(cdr.Quarantined), l.Parked(cdr.Orphaned)...)
	slices.SortFunc(parked, func(a, b store.Parked) int { return int(a.Line - b.Line) })
	if len(parked) != len(lines) {
		t.Fatalf("%d entries for %d lines", len(parked), len(lines))
	}
	for i, reason := range []string{"UNREADABLE", "EVENT_ID_REUSED", "TOO_OLD", "NO_SUBMISSION"} {
		text := ledgertest.Must(keeper.RevealInput(t.Context(), parked[i]))(t)
		if parked[i].Reason != reason || parked[i].Line != int64(i+1) || string(text) != fmt.Sprint(lines[i]) {
			t.Errorf("line %d was kept as %s:%d %s %s", i+1, parked[i].Source, parked[i].Line, parked[i].Reason, text)
		}
	}
}

func TestNumbersStaySecret(t *testing.T) {
	t.Parallel()
	l := ledgertest.New(t)
	l.Take(receipt(7654321, 0).With("senderId", "0797654321"), receipt(7654321, 0).With("segmentCount", -1),
		receipt(2, 0).With("to", "+93707654321", "tenantId", traffic.DollarAccount),
		receipt(3, 0).With("to", "+93707654321", "messageReference", "a").Submitted())

	rows := l.Records()
	salt := ledgertest.Must(l.Encoder.Transit.HMAC(t.Context(), traffic.Tenant))(t)
	if rows[0].HashTo != sha256.Sum256(append([]byte("+93707654321"), salt[:]...)) || rows[0].HashTo == rows[1].HashTo {
		t.Error("the hash is not that of the number and its tenant's salt")
	}
	var found string
	err := l.Connect(t).QueryRow(t.Context(), `
		SELECT concat((SELECT string_agg(r::text, '') FROM cdr.records r), (SELECT string_agg(p::text, '') FROM cdr.parked p),
			(SELECT string_agg(s::text, '') FROM cdr.submissions s))`).Scan(&found)
	if err != nil || strings.Contains(found, "07654321") || strings.Contains(found, "97654321") || strings.Contains(found, fmt.Sprintf("%x", "7654321")) {
		t.Errorf("a number is stored in clear (%v): %s", err, found)
	}

	keeper := ledgertest.Must(secret.NewKeeper(t.Context(), l.Store, l.Encoder.Transit))(t)
	if parties, err := keeper.Reveal(t.Context(), &rows[0].Row); err != nil || parties != (cdr.Parties{To: "+93707654321", From: "+93797654321"}) {
		t.Errorf("revealed %v, %v", parties, err)
	}
	rows[0].HashFrom[0] ^= 1
	rows[1].Numbers = rows[0].Numbers
	for _, row := range rows {
		if _, err := keeper.Reveal(t.Context(), &row.Row); err == nil {
			t.Error("numbers that are not the row's were revealed")
		}
	}
}

func TestOtherKeysAreRefused(t *testing.T) {
	t.Parallel()
	l, other := ledgertest.New(t), keys.Folder(t.TempDir())
	if err := other.Generate(); err != nil {
		t.Fatal(err)
	}
	if _, err := intake.New(t.Context(), l.Store, l.Config, ledgertest.Must(other.Transit())(t)); err == nil {
		t.Error("a second salt was accepted")
	}
}

func TestNewTariffReachesTheNextBatch(t *testing.T) {
	t.Parallel()
	l := ledgertest.New(t)
	expect(t, l.Take(receipt(1, 0), receipt(2, 0).With("operatorId", "SALAAM")), intake.Summary{Recorded: 2, Unpriced: 1})
	l.Price(strings.ReplaceAll(traffic.Tariffs, "0.020000", "0.030000"), traffic.Accounts)
	l.Take(receipt(3, 0))
	if rows := l.Records(); rows[0].Charge != 20_000 || rows[1].Charge != 30_000 || rows[2].Priced {
		t.Errorf("got %v, %v and %v", rows[0].Price, rows[1].Price, rows[2].Price)
	}
}

// Each writer sends the same messages under other operators, so they race on
// the duplicate keys as well as on the chains. A sealer closes hours under them.
func TestRacingWritersRecordEachMessageOnce(t *testing.T) {
	t.Parallel()
	const writers, batches, size = 4, 8, 25
	l := ledgertest.New(t)
	recorded := make([]int64, writers)
	var group errgroup.Group
	for w := range writers {
		taker := l.NewIntake()
		group.Go(func() error {
			for b := range batches {
				var lines []any
				for n := b * size; n < (b+1)*size; n++ {
					lines = append(lines, receipt(n, n).With("operatorId", []string{"AWCC", "ETS"}[w%2]))
				}
				summary, err := taker.Take(t.Context(), ledgertest.Inputs(lines...))
				if recorded[w] += summary.Recorded; err != nil {
					return err
				}
			}
			return nil
		})
	}
	for hour := range cdr.Hour(3) {
		ledgertest.Must(l.Sealer.Through(t.Context(), ledgertest.Genesis+hour))(t)
		l.MustVerify()
	}
	if err := group.Wait(); err != nil {
		t.Fatal(err)
	}
	if claimed := recorded[0] + recorded[1] + recorded[2] + recorded[3]; claimed != batches*size || len(l.Records()) != batches*size {
		t.Errorf("%d messages, %d claimed, %d stored", batches*size, claimed, len(l.Records()))
	}
	l.MustVerify()
}

func TestFailedAppendLeavesNothing(t *testing.T) {
	t.Parallel()
	l := ledgertest.New(t)
	l.KeepRolesApart()
	admin := l.Connect(t)
	// The counts are the transaction's last write.
	ledgertest.Must(admin.Exec(t.Context(), `REVOKE INSERT ON cdr.intake_counts FROM cdr_intake`))(t)
	if _, err := l.Intake.Take(t.Context(), ledgertest.Inputs(receipt(1, 0), receipt(2, 90))); err == nil || len(l.Records()) > 0 {
		t.Fatalf("error %v, with %d records", err, len(l.Records()))
	}
	ledgertest.Must(admin.Exec(t.Context(), `GRANT INSERT ON cdr.intake_counts TO cdr_intake`))(t)
	expect(t, l.Take(receipt(1, 0), receipt(2, 90)), intake.Summary{Recorded: 2})
	l.MustVerify()
}

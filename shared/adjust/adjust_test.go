package adjust_test

import (
	"encoding/json"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/ghasi-sms/cdr-mediation/internal/base/fault"
	. "github.com/ghasi-sms/cdr-mediation/internal/testing/ledgertest"
	"github.com/ghasi-sms/cdr-mediation/internal/testing/traffic"
	"github.com/ghasi-sms/cdr-mediation/shared/adjust"
	"github.com/ghasi-sms/cdr-mediation/shared/cdr"
	"github.com/ghasi-sms/cdr-mediation/shared/intake"
	"github.com/ghasi-sms/cdr-mediation/shared/store"
)

type request = store.AdjustmentRequest

func amount(millionths cdr.Amount) *cdr.Amount { return &millionths }

func set(pairs ...string) map[string]string {
	values := map[string]string{}
	for i := 0; i < len(pairs); i += 2 {
		values[pairs[i]] = pairs[i+1]
	}
	return values
}

// recorded returns a ledger with the messages 1 to n, each at 0.02, and with chains for AWCC and any others.
func recorded(t testing.TB, n int, others ...cdr.OperatorID) *Ledger {
	l := New(t, append(others, "AWCC")...)
	var receipts []any
	for i := range n {
		receipts = append(receipts, traffic.New(i+1, At(i%60)))
	}
	l.Take(receipts...)
	return l
}

func TestEachKindOfAdjustment(t *testing.T) {
	t.Parallel()
	l := recorded(t, 8)
	l.Settle(FirstDay)
	for n, test := range []struct {
		request
		charge, delta cdr.Amount
	}{
		{request{Type: cdr.Void, VoidReason: "test traffic"}, 0, -20_000},
		{request{Type: cdr.ReRate, Amount: amount(15_000)}, 15_000, -5000},
		{request{Type: cdr.Correction, Set: set("segmentCount", "3")}, 60_000, 40_000},
		{request{Type: cdr.Correction, Set: set("segment count", "3"), Amount: amount(1)}, 1, -19_999},
		{request{Type: cdr.Correction, Set: set("billingIndicator", "free")}, 20_000, -20_000},
		{request{Type: cdr.Correction, Set: set("to", "070 000 0099")}, 20_000, 0},
		{request{Type: cdr.Correction, Set: set("finalState", "EXPIRED", "senderIdRaw", "OTHER", "tenantId", "")}, 20_000, 0},
	} {
		old := l.Latest(n + 1)
		test.Of = old.ID
		l.Adjust(test.request)
		got, after := l.Latest(n+1), Must(l.Record(t.Context(), old.ID, cdr.TenantID{}))(t)
		if got.AdjustmentOf != old.ID || got.Charge != test.charge || got.ChargeDelta != test.delta || got.Hour != l.Config.Zone.FirstHour(FirstDay+1) ||
			got.TicketID != "FIN-1" || got.IssuedBy != "finance" || got.Reason != "as agreed" {
			t.Errorf("%+v gave %+v", test.request, got.Record)
		}
		if after.Hash != old.Hash || old.State != cdr.Exported || after.State != cdr.Adjusted || got.State != cdr.Raw {
			t.Errorf("the states are %s, %s and %s", old.State, after.State, got.State)
		}
	}
	l.Settle(FirstDay + 1)
	l.Answer()
	l.MustBeSound()
	for n := 1; n <= 8; n++ {
		if state := l.Latest(n).State; state != cdr.Acked {
			t.Errorf("message %d is %s", n, state)
		}
	}
	described := Must(adjust.Describe(t.Context(), l.API, l.Latest(3)))(t)
	if changed := string(Must(json.Marshal(described.Corrected))(t)); changed != `{"chargeAmount":"0.060000","segmentCount":3}` ||
		described.RAP != l.FilesOf("AWCC", cdr.RAP15)[0].ID {
		t.Errorf("described as %s in %s", changed, described.RAP)
	}
	found := Must(l.API.Records(t.Context(), store.RecordFilter{Number: Must(Must(intake.New(t.Context(), l.API, l.Config, l.Encoder.Transit))(t).Search(t.Context(), "0700000099", cdr.TenantID{}, Lead))(t)}))(t)
	if len(found) != 1 || found[0].ID != l.Latest(6).ID {
		t.Errorf("the corrected number finds %d records", len(found))
	}
}

func TestWhatCannotBeAdjusted(t *testing.T) {
	t.Parallel()
	l := recorded(t, 3, "SALAAM")
	l.Take(traffic.New(4, Start).With("operatorId", "SALAAM"))
	first, sound := l.Latest(1), l.Latest(2).ID
	void := l.Adjust(request{Of: first.ID, Type: cdr.Void})
	l.Tamper(t, `UPDATE cdr.records SET charge_amount = 1 WHERE cdr_sequence = 3`)
	for want, r := range map[string]request{
		"only the latest":      {Of: first.ID, Type: cdr.ReRate, Amount: amount(1)},
		"is final":             {Of: void.ID, Type: cdr.ReRate, Amount: amount(1)},
		"no record":            {Of: cdr.NewID(), Type: cdr.Void},
		"change nothing":       {Of: sound, Type: cdr.ReRate},
		"would change nothing": {Of: sound, Type: cdr.Correction, Set: set("segmentCount", "1")},
		"cannot be negative":   {Of: sound, Type: cdr.ReRate, Amount: amount(-1)},
		"up to 2147.483647":    {Of: sound, Type: cdr.ReRate, Amount: amount(1 << 31)},
		"originalCdrId: miss":  {Type: cdr.Void},
		`"+***01" is not`:      {Of: sound, Type: cdr.Correction, Set: set("+93700000001", "to")},
		"segmentCount: must":   {Of: sound, Type: cdr.Correction, Set: set("segmentCount", "0")},
		"finalState: write":    {Of: sound, Type: cdr.Correction, Set: set("finalState", "ENROUTE")},
		"to: missing":          {Of: sound, Type: cdr.Correction, Set: set("to", "")},
		"cannot be corrected":  {Of: sound, Type: cdr.Correction, Set: set("operatorId", "ETS")},
		"not a field":          {Of: sound, Type: cdr.Correction, Set: set("colour", "red")},
		"re-rate it to 0":      {Of: sound, Type: cdr.Correction, Set: set("accountId", traffic.DollarAccount)},
		"voidReason: not":      {Of: sound, Type: cdr.Void, VoidReason: "BORED"},
		"no tariff":            {Of: l.Latest(4).ID, Type: cdr.ReRate},
		"altered":              {Of: l.Latest(3).ID, Type: cdr.Void},
	} {
		if _, _, err := l.Adjuster.Issue(t.Context(), r, Finance); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
	if _, _, err := l.Adjuster.Issue(t.Context(), request{Of: sound, Type: cdr.Void}, Lead); fault.KindOf(err) != fault.Invalid {
		t.Errorf("without a ticket: %v", err)
	}
	if records := len(l.Records()); records != 5 {
		t.Errorf("%d records", records)
	}
}

func TestOfRacingAdjustmentsOneWins(t *testing.T) {
	t.Parallel()
	l := recorded(t, 1)
	id := l.Latest(1).ID
	var racers sync.WaitGroup
	var lost atomic.Int64
	for i := range 6 {
		racers.Go(func() {
			if _, _, err := l.Adjuster.Issue(t.Context(), request{Of: id, Type: cdr.ReRate, Amount: amount(cdr.Amount(i))}, Finance); fault.KindOf(err) == fault.Conflict {
				lost.Add(1)
			}
		})
	}
	racers.Wait()
	if records, entries := l.Records(), Must(l.AuditPage(t.Context(), "ADJUSTMENT_ISSUED", cdr.EventID{}, 9))(t); lost.Load() != 5 || len(records) != 2 || len(entries) != 1 {
		t.Errorf("%d lost, leaving %d records and %d audit entries", lost.Load(), len(records), len(entries))
	}
}

func TestTheSixthAdjustmentWaitsForAnotherPerson(t *testing.T) {
	t.Parallel()
	l := recorded(t, 1)
	for i := range 5 {
		l.Adjust(request{Of: l.Latest(1).ID, Type: cdr.ReRate, Amount: amount(cdr.Amount(i))})
	}
	version, job, err := l.Adjuster.Issue(t.Context(), request{Of: l.Latest(1).ID, Type: cdr.Correction, Set: set("to", "+93700000099")}, Finance)
	if stored := Must(l.Job(t.Context(), job.ID))(t); err != nil || version != nil || stored.Adjustment.Set["to"] != "+***99" {
		t.Fatalf("%v, %+v, %v", version, stored.Adjustment, err)
	}
	if _, err := l.Adjuster.Approve(t.Context(), job.ID, store.Action{Actor: "FINANCE"}); fault.KindOf(err) != fault.Forbidden || l.Latest(1).Depth != 5 {
		t.Errorf("approved by whoever asked: %v", err)
	}
	done := Must(l.Adjuster.Approve(t.Context(), job.ID, Lead))(t)
	if got := l.Latest(1); done.State != store.JobDone || got.Depth != 6 || got.ApprovedBy != "lead" || got.IssuedBy != "finance" {
		t.Errorf("%+v left %+v", done, got.Adjustment)
	}
	if _, err := l.Adjuster.Approve(t.Context(), job.ID, Lead); fault.KindOf(err) != fault.Conflict {
		t.Errorf("approved twice: %v", err)
	}
	l.Settle(FirstDay)
	l.MustBeSound()
}

func TestARecordThatNoFileCouldHoldIsPutRight(t *testing.T) {
	t.Parallel()
	l := recorded(t, 1)
	l.Settle(FirstDay)
	reprice(l, "3000")
	for day, charge := range []*cdr.Amount{nil, amount(1<<31 - 1)} {
		l.Adjust(request{Of: l.Latest(1).ID, Type: cdr.ReRate, Amount: charge})
		l.Settle(FirstDay + 1 + cdr.Day(day))
		l.MustBeSound()
		if open := Must(l.UnexportablePage(t.Context(), store.Place{}, 9))(t); len(open) != 1-day {
			t.Errorf("unexportable: %v", open)
		}
	}
	if returns := l.FilesOf("AWCC", cdr.RAP15); len(returns) != 1 || l.Latest(1).State != cdr.Exported {
		t.Errorf("%d RAP files", len(returns))
	}
}

func TestVerifyHoldsKeysToTheirAdjustments(t *testing.T) {
	t.Parallel()
	l := recorded(t, 3)
	lost, moved := l.Adjust(request{Of: l.Latest(1).ID, Type: cdr.Void}), l.Adjust(request{Of: l.Latest(2).ID, Type: cdr.Void})
	l.Tamper(t, `DELETE FROM cdr.adjustment_keys WHERE original_sequence = 1; UPDATE cdr.adjustment_keys SET original_sequence = 3`)
	if breaks := l.Breaks(); len(breaks) != 2 || breaks[0].ID != lost.ID || breaks[1].ID != moved.ID {
		t.Error(breaks)
	}
}

func TestACorrectionKeepsAccountAndTenantTogether(t *testing.T) {
	t.Parallel()
	l := recorded(t, 1)
	account, tenant := traffic.ID("account", 2), traffic.ID("tenant", 2)
	l.Price(traffic.Tariffs, traffic.Accounts+account+","+tenant+",STARTER,AFN\n")
	expectRefusal := func(values map[string]string) {
		t.Helper()
		_, _, err := l.Adjuster.Issue(t.Context(), request{Of: l.Latest(1).ID, Type: cdr.Correction, Set: values}, Finance)
		if fault.KindOf(err) != fault.Invalid || !strings.Contains(err.Error(), "set tenantId to "+tenant) {
			t.Fatalf("%v: %v", values, err)
		}
	}
	expectRefusal(set("accountId", account))
	old := l.Latest(1)
	moved := l.Adjust(request{Of: old.ID, Type: cdr.Correction, Set: set("accountId", account, "tenantId", tenant)})
	if moved.TenantID.String() != tenant || moved.HashTo == old.HashTo {
		t.Errorf("%+v", moved.Record)
	}
	expectRefusal(set("tenantId", traffic.Tenant))
	l.Settle(FirstDay)
	l.MustBeSound()
}

func TestACorrectionPricesWhatHadNoTariff(t *testing.T) {
	t.Parallel()
	l := New(t, "SALAAM")
	l.Take(traffic.New(1, Start).With("operatorId", "SALAAM"))
	if got := l.Adjust(request{Of: l.Latest(1).ID, Type: cdr.Correction, Set: set("senderId", "ONE")}); got.Priced {
		t.Errorf("priced with no tariff: %+v", got.Price)
	}
	l.Price(traffic.Tariffs+salaamTariff, traffic.Accounts)
	if got := l.Adjust(request{Of: l.Latest(1).ID, Type: cdr.Correction, Set: set("senderId", "TWO")}); got.ChargeDelta != 30_000 {
		t.Errorf("%+v", got.Price)
	}
	l.Settle(FirstDay)
	l.MustBeSound()
}

func TestATariffLoadedSinceTheDraftRefusesAnUnpricedCorrection(t *testing.T) {
	t.Parallel()
	l := New(t, "SALAAM")
	l.Take(traffic.New(1, Start).With("operatorId", "SALAAM"))
	correction := request{Of: l.Latest(1).ID, Type: cdr.Correction, Set: set("senderId", "ONE")}

	// With the chain held, the adjustment stops between its draft and its append.
	held := Must(l.BeginAppend(t.Context(), "SALAAM"))(t)
	defer held.Rollback(t.Context())
	issued := make(chan error, 1)
	go func() {
		_, _, err := l.Adjuster.Issue(t.Context(), correction, Finance)
		issued <- err
	}()
	for conn, waits := l.Connect(t), false; !waits && len(issued) == 0; time.Sleep(time.Millisecond) {
		NoError(t, conn.QueryRow(t.Context(), `SELECT EXISTS (
			SELECT FROM pg_stat_activity WHERE datname = current_database() AND wait_event_type = 'Lock')`).Scan(&waits))
	}
	l.Price(traffic.Tariffs+salaamTariff, traffic.Accounts)
	held.Rollback(t.Context())

	if err := <-issued; fault.KindOf(err) != fault.Conflict || !strings.Contains(err.Error(), "has just been loaded") {
		t.Fatalf("got %v", err)
	}
	if got := l.Adjust(correction); got.ChargeDelta != 30_000 || got.Depth != 1 {
		t.Errorf("tried again, it is %+v at depth %d", got.Price, got.Depth)
	}
}

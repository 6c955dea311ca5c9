package adjust_test

import (
	"errors"
	"fmt"
	"reflect"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/ghasi-sms/cdr-mediation/internal/base/fault"
	"github.com/ghasi-sms/cdr-mediation/internal/base/pacing"
	. "github.com/ghasi-sms/cdr-mediation/internal/testing/ledgertest"
	"github.com/ghasi-sms/cdr-mediation/internal/testing/traffic"
	"github.com/ghasi-sms/cdr-mediation/shared/cdr"
	"github.com/ghasi-sms/cdr-mediation/shared/store"
)

// reprice loads the tariffs again, with another price in the place of 0.02.
func reprice(l *Ledger, price string) {
	l.Price(strings.ReplaceAll(traffic.Tariffs, "0.020000", price), traffic.Accounts)
}

const salaamTariff = "*,SALAAM,MT,AFN,PER_SEGMENT,0.030000,2020-01-01\n"

func rerate(t testing.TB, l *Ledger) store.Job {
	return Must(l.Rerater.Run(t.Context(), Must(l.Rerater.Start(t.Context(), store.ReRate{}, Finance))(t)))(t)
}

func TestRerateTwiceAndPriceWhatHadNoTariff(t *testing.T) {
	t.Parallel()
	l := New(t, "AWCC", "SALAAM")
	reprice(l, "0.05")
	l.Take(traffic.New(1, Start), traffic.New(2, Start).With("operatorId", "SALAAM"))
	l.Settle(FirstDay)
	l.Price(strings.ReplaceAll(traffic.Tariffs, "0.020000", "0.04")+salaamTariff, traffic.Accounts)
	for _, want := range []int{1, 0} {
		if repriced := Must(l.Rerater.RunDue(t.Context()))(t); len(repriced) != want {
			t.Errorf("repriced in %+v", repriced)
		}
		planned, done := Must(l.Rerater.DryRun(t.Context(), store.ReRate{}))(t), rerate(t, l)
		if !reflect.DeepEqual(planned, *done.Progress) || planned.Changed != int64(want) || want > 0 && planned.Money["AFN"].Delta.String() != "-0.010000" {
			t.Errorf("planned %+v and did %+v", planned, done.Progress)
		}
	}
	l.Settle(FirstDay + 1)
	l.MustBeSound()
	if first, second := l.Latest(1), l.Latest(2); first.Charge != 40_000 || second.ChargeDelta != 30_000 || second.State != cdr.Exported ||
		len(l.FilesOf("AWCC", cdr.RAP15)) != 1 || len(l.FilesOf("SALAAM", cdr.RAP15)) != 0 {
		t.Errorf("left %+v and %+v", first.Record, second.Record)
	}
}

func TestWhatARerateChooses(t *testing.T) {
	t.Parallel()
	l := recorded(t, 3, "ETS")
	l.Take(traffic.New(4, At(24*60)), traffic.New(5, Start).With("operatorId", "ETS"), traffic.New(6, Start).With("accountId", traffic.DollarAccount))
	dollars := l.Latest(6)
	l.Adjust(request{Of: l.Latest(1).ID, Type: cdr.Void})
	l.Adjust(request{Of: l.Latest(2).ID, Type: cdr.ReRate, Amount: amount(1)})
	reprice(l, "0.01")
	l.Take(traffic.New(7, Start))
	for want, r := range map[string]store.ReRate{
		"6 3 map[pricedByHand:1]":            {},
		"1 1 map[]":                          {From: FirstDay + 1},
		"4 1 map[pricedByHand:1]":            {Operator: "AWCC", To: FirstDay},
		"1 0 map[]":                          {Account: dollars.AccountID},
		"2 2 map[]":                          {PricedBy: l.Latest(3).PricingTableID},
		"6 2 map[noTariff:2 pricedByHand:1]": {Tariff: l.Latest(7).PricingTableID},
		"0 0 map[]":                          {Tenant: cdr.NewID()},
	} {
		if e := Must(l.Rerater.DryRun(t.Context(), r))(t); fmt.Sprint(e.Examined, e.Changed, e.Skipped) != want {
			t.Errorf("%+v: %+v, want %s", r, e, want)
		}
	}
	if _, err := l.Rerater.DryRun(t.Context(), store.ReRate{Tariff: cdr.NewID()}); fault.KindOf(err) != fault.Invalid {
		t.Errorf("with an unknown tariff: %v", err)
	}
}

func TestARerateCountsWhatWasAdjustedSinceItWasAskedFor(t *testing.T) {
	t.Parallel()
	l := recorded(t, 3)
	l.Adjust(request{Of: l.Latest(1).ID, Type: cdr.Correction, Set: set("senderId", "BEFORE")})
	reprice(l, "0.01")
	job := Must(l.Rerater.Start(t.Context(), store.ReRate{}, Finance))(t)
	l.Adjust(request{Of: l.Latest(2).ID, Type: cdr.Correction, Set: set("senderId", "AFTER")})
	for _, test := range []struct {
		done store.Job
		want string
	}{{Must(l.Rerater.Run(t.Context(), job))(t), "3 2 map[adjustedSince:1]"}, {rerate(t, l), "3 1 map[]"}} {
		if e := test.done.Progress; fmt.Sprint(e.Examined, e.Changed, e.Skipped) != test.want {
			t.Errorf("%+v, want %s", e, test.want)
		}
	}
}

func TestALargeRerateWaitsThenResumesAndRaces(t *testing.T) {
	t.Parallel()
	const records = 5000
	l := recorded(t, records)
	l.Rerater.Unapproved = records - 1
	reprice(l, "0.01")
	job, cancelled := Must(l.Rerater.Start(t.Context(), store.ReRate{}, Finance))(t), Must(l.Rerater.Start(t.Context(), store.ReRate{}, Finance))(t)
	if done := Must(l.Rerater.RunDue(t.Context()))(t); job.State != store.AwaitingApproval || done != nil {
		t.Fatalf("%s, and %v ran", job.State, done)
	}
	Must(l.Adjuster.Approve(t.Context(), cancelled.ID, Lead))(t)
	Must(l.API.CancelJob(t.Context(), cancelled.ID, Finance))(t)
	job = Must(l.Adjuster.Approve(t.Context(), job.ID, Lead))(t)
	reprice(l, "0.09") // what was approved is what is applied

	now := make(chan struct{})
	close(now)
	if _, err := l.Rerater.RunDue(pacing.PauseWhen(t.Context(), now)); !errors.Is(err, pacing.ErrPaused) {
		t.Fatal(err)
	}
	if p := Must(l.Job(t.Context(), job.ID))(t).Progress; p.Changed == 0 || p.Changed == records {
		t.Fatalf("paused at %+v", p)
	}
	var racers sync.WaitGroup
	for range 2 {
		racers.Go(func() { Must(l.Rerater.RunDue(t.Context()))(t) })
	}
	racers.Go(func() { l.Take(traffic.New(records+1, Start)) })
	racers.Wait()
	job = Must(l.Job(t.Context(), job.ID))(t)
	if m := job.Progress.Money["AFN"]; job.State != store.JobDone || m.After.String() != "50.000000" || len(l.Records()) != 2*records+1 || l.Latest(1).ApprovedBy != "lead" {
		t.Errorf("%s with %+v", job.State, job.Progress)
	}
	l.Settle(FirstDay)
	l.MustBeSound()
}

// BenchmarkRerate re-rates b.N records of one chain, and reports the longest wait of a receipt for that chain.
func BenchmarkRerate(b *testing.B) {
	l := New(b)
	var receipts strings.Builder
	for i := range b.N {
		fmt.Fprintln(&receipts, traffic.New(i, At(i%600)))
	}
	l.TakeFile(l.File("receipts.jsonl", receipts.String()))
	reprice(l, "0.01")
	l.Rerater.Unapproved = b.N
	var longest time.Duration
	var ingest sync.WaitGroup
	var over atomic.Bool
	ingest.Go(func() {
		for n := b.N; !over.Load(); n++ {
			started := time.Now()
			l.Take(traffic.New(n, Start))
			longest = max(longest, time.Since(started))
			time.Sleep(20 * time.Millisecond)
		}
	})
	b.ResetTimer()
	job := rerate(b, l)
	b.StopTimer()
	over.Store(true)
	ingest.Wait()
	b.ReportMetric(float64(job.Progress.Changed)/b.Elapsed().Seconds(), "records/s")
	b.ReportMetric(float64(longest.Milliseconds()), "longest-wait-ms")
}

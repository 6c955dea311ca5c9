package seal_test

import (
	"errors"
	"testing"
	"time"

	"golang.org/x/sync/errgroup"

	. "github.com/ghasi-sms/cdr-mediation/internal/testing/ledgertest"
	"github.com/ghasi-sms/cdr-mediation/internal/testing/traffic"
	"github.com/ghasi-sms/cdr-mediation/shared/cdr"
	"github.com/ghasi-sms/cdr-mediation/shared/chain"
	"github.com/ghasi-sms/cdr-mediation/shared/keys"
	"github.com/ghasi-sms/cdr-mediation/shared/store"
)

// A lost tick and a doubled one: the next call catches up, and calls that race seal each hour once.
func TestEveryHourIsSealedOnce(t *testing.T) {
	t.Parallel()
	l := New(t)
	l.Take(traffic.New(1, At(5)).With("segmentCount", 2), traffic.New(2, At(6)).With("billingIndicator", "FREE"), traffic.New(3, At(200)))
	const hours = 30
	var sealed [3]int
	var group errgroup.Group
	for i := range sealed {
		group.Go(func() (err error) {
			sealed[i], err = l.Sealer.Through(t.Context(), Genesis+hours-1)
			return err
		})
	}
	if err := group.Wait(); err != nil || sealed[0]+sealed[1]+sealed[2] != hours*len(l.Config.Operators) {
		t.Fatalf("sealed %v, %v", sealed, err)
	}
	rollups := Must(l.Rollups(t.Context(), "AWCC", Genesis, Genesis+hours))(t)
	want := cdr.Totals{Chargeable: cdr.Sum{}.Add(40_000), Free: cdr.Sum{}.Add(20_000), Net: cdr.Sum{}.Add(40_000)}
	if first := rollups[0]; len(rollups) != hours || first.Records != 2 || first.A2P != 2 || first.Totals["AFN"] != want || !first.PrevChainHash.IsZero() {
		t.Errorf("%d rollups, the first %+v", len(rollups), first)
	}
	if empty := rollups[1]; !empty.Empty || empty.Root != chain.EmptyRoot(Genesis+1) || empty.Totals == nil {
		t.Errorf("the empty hour is %+v", empty)
	}
	l.MustVerify()
}

func TestHourThatHasNotEndedStaysOpen(t *testing.T) {
	t.Parallel()
	l := NewAt(t, cdr.InstantOf(time.Now()).Hour()-2)
	Must(l.Sealer.Through(t.Context(), cdr.InstantOf(time.Now()).Hour()+48))(t)
	if c := Must(l.Chain(t.Context(), "AWCC"))(t); c.NextToSeal < c.Genesis+2 || c.Head.Hour > cdr.InstantOf(time.Now()).Hour() {
		t.Errorf("sealed up to %s, with %s open", c.NextToSeal, c.Head.Hour)
	}
}

func TestAlteredHourIsNotSigned(t *testing.T) {
	t.Parallel()
	for _, sql := range []string{
		`UPDATE cdr.records SET charge_amount = 0 WHERE cdr_sequence = 1`,
		`DELETE FROM cdr.records WHERE cdr_sequence = 2`,
		`DELETE FROM cdr.records`,
	} {
		l := New(t)
		l.Take(traffic.New(1, At(70)), traffic.New(2, At(71)))
		l.Tamper(t, sql)
		sealed, err := l.Sealer.Through(t.Context(), Genesis+2)
		// All hours of the six other operators, and AWCC's first.
		if found, ok := errors.AsType[chain.Break](err); !ok || found.Hour != Genesis+1 || sealed != 6*3+1 {
			t.Errorf("%s: sealed %d, %v", sql, sealed, err)
		}
	}
}

func TestOperatorAddedLaterStartsThen(t *testing.T) {
	t.Parallel()
	l := New(t)
	Must(l.Sealer.Through(t.Context(), Genesis+4))(t)
	if err := l.StartChains(t.Context(), store.Ledger{Zone: l.Config.Zone, Genesis: Genesis + 99}, []cdr.OperatorID{"AWCC", "NEW"}); err != nil {
		t.Fatal(err)
	}
	Must(l.Sealer.Through(t.Context(), Genesis+5))(t)
	if rollups := Must(l.Rollups(t.Context(), "NEW", Genesis, Genesis+9))(t); len(rollups) != 1 || rollups[0].Hour != Genesis+5 {
		t.Errorf("got %+v", rollups)
	}
	l.MustVerify()
}

func TestAnotherKeyOfTheSameNameIsRefused(t *testing.T) {
	t.Parallel()
	l, other := New(t), keys.Folder(t.TempDir())
	Must(l.Sealer.Through(t.Context(), Genesis))(t)
	if err := other.Generate(); err != nil {
		t.Fatal(err)
	}
	l.Sealer.Signer = Must(other.Signer(keys.RollupSigner))(t)
	if sealed, err := l.Sealer.Through(t.Context(), Genesis+1); sealed > 0 || err == nil {
		t.Errorf("sealed %d, %v", sealed, err)
	}
}

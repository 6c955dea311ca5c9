package verify_test

import (
	"context"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"

	"github.com/ghasi-sms/cdr-mediation/internal/base/trace"
	. "github.com/ghasi-sms/cdr-mediation/internal/testing/ledgertest"
	"github.com/ghasi-sms/cdr-mediation/internal/testing/traffic"
	"github.com/ghasi-sms/cdr-mediation/shared/chain"
	"github.com/ghasi-sms/cdr-mediation/shared/store"
)

func TestEveryStageResumesWhereItPaused(t *testing.T) {
	t.Parallel()
	l, ctx, last := New(t), trace.Start(t.Context(), ""), FirstDay+2
	var receipts strings.Builder
	Must(traffic.Write(&receipts, 4, 400, Start, 60*time.Hour))(t)
	l.TakeFile(l.File("receipts.jsonl", receipts.String()))
	for i, stage := range []func(context.Context) (int, error){
		func(ctx context.Context) (int, error) {
			return l.Sealer.Through(ctx, l.Config.Zone.FirstHour(last+1)-1)
		},
		func(ctx context.Context) (int, error) {
			encoded, err := l.Encoder.Through(ctx, last)
			return encoded.Files, err
		},
		l.Signer.SignAll, l.Courier.DeliverAll,
	} {
		if pauses := InSteps(ctx, t, func(ctx context.Context) error { _, err := stage(ctx); return err }); pauses < 2 {
			t.Errorf("stage %d paused %d times in three days' work", i, pauses)
		}
	}
	l.MustVerify()

	l.Verifier.DB = l.As(t, "cdr_verifier")
	ignore := func(chain.Break) error { return nil }
	for _, entry := range []string{"CHAIN_VERIFY_OK", "CHAIN_BREAK_DETECTED"} {
		var got *store.Findings
		start := store.GoOnOrStart
		pauses := InSteps(ctx, t, func(ctx context.Context) (err error) {
			got, err = l.Verifier.Audit(ctx, start, ignore)
			start = store.OnlyGoOn
			return err
		})
		want := Must(l.Verifier.Verify(ctx, ignore))(t)
		if diff := cmp.Diff(&want, got); diff != "" || pauses != 3 || Must(l.Health(ctx))(t).Breaks != want.Breaks {
			t.Errorf("after %d pauses: %s", pauses, diff)
		}
		var written int
		err := l.Connect(t).QueryRow(ctx, `SELECT count(*) FROM cdr.audit_entries WHERE entry_type::text = $1 AND trace_id = $2`, entry, trace.ID(ctx)).Scan(&written)
		if err != nil || written != 1 || Must(l.Verifier.Audit(ctx, store.OnlyGoOn, ignore))(t) != nil {
			t.Errorf("%d entries of %s (%v), or a verification that no one asked for", written, entry, err)
		}
		// Breaks at the very places where the walk resumes.
		l.Tamper(t, `DELETE FROM cdr.exports WHERE file_sequence_number = 1 AND operator_id = 'ETS' AND export_type = 'TAP_3_12';
			UPDATE cdr.rollups SET chain_hash = sha256('') WHERE bucket_hour = '2026-03-02T18:00Z'`)
	}
	for _, c := range Must(l.Health(ctx))(t).Chains {
		if (c.MissingNumbers == 1) != (c.Operator == "ETS") || c.DeliveryDue != l.Config.Zone.FirstHour(last+2).Start() {
			t.Errorf("health %+v", c)
		}
	}
}

func TestAClockThatWasAheadHidesNoLaterBreak(t *testing.T) {
	t.Parallel()
	l, ctx := New(t, "AWCC"), t.Context()
	l.Verifier.DB = l.As(t, "cdr_verifier")
	l.Take(traffic.New(0, Start))
	ignore := func(chain.Break) error { return nil }
	Must(l.Verifier.Audit(ctx, store.StartAfresh, ignore))(t)
	l.Tamper(t, `UPDATE cdr.audit_entries SET occurred_at = occurred_at + interval '1 year'; UPDATE cdr.records SET segment_count = 9`)
	found := Must(l.Verifier.Audit(ctx, store.StartAfresh, ignore))(t)
	if watched := Must(l.Health(ctx))(t).Breaks; found.Breaks == 0 || watched != found.Breaks {
		t.Errorf("%d breaks were found, and the alerts see %d", found.Breaks, watched)
	}
}

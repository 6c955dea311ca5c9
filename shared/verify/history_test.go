package verify_test

import (
	"errors"
	"os"
	"testing"

	. "github.com/ghasi-sms/cdr-mediation/internal/testing/ledgertest"
	"github.com/ghasi-sms/cdr-mediation/internal/testing/traffic"
	"github.com/ghasi-sms/cdr-mediation/shared/audit"
	"github.com/ghasi-sms/cdr-mediation/shared/cdr"
	"github.com/ghasi-sms/cdr-mediation/shared/chain"
	"github.com/ghasi-sms/cdr-mediation/shared/store"
)

// rewritten returns a sound database whose keys, log and archive are those of another history.
func rewritten(t *testing.T) (honest, forged *Ledger) {
	t.Parallel()
	honest, forged = NewAt(t, Genesis, "AWCC"), NewAt(t, Genesis, "AWCC")
	honest.Take(traffic.New(0, At(1)), traffic.New(1, At(2)))
	honest.Seal(FirstDay)
	Must(honest.Mirror().CatchUp(t.Context()))(t)
	Must(honest.NewAnchorer().AnchorDue(t.Context()))(t)

	forged.Verifier.Keys, forged.Sealer.Signer = honest.Verifier.Keys, honest.Sealer.Signer
	forged.Take(traffic.New(0, At(1)))
	forged.Seal(FirstDay)
	forged.MustVerify()
	return honest, forged
}

func TestTheLogCatchesAHistorySignedAgainWithTheRealKey(t *testing.T) {
	honest, forged := rewritten(t)
	Must(forged.NewAnchorer().AnchorDue(t.Context()))(t)
	_, faults := forged.Audit(forged.Path("objects/log"), audit.Auditor{Since: honest.Path("objects/log/checkpoint")})
	Says(t, faults, "rewritten")

	forged.Verifier.Objects = honest.Verifier.Objects
	mustSay(t, forged, "AWCC 2026-03-01: the rollups do not give the anchor", "lacks 1 of the log's entries")
	forged.Seal(FirstDay + 1)
	_, err := forged.NewAnchorer().AnchorDue(t.Context())
	Says(t, err, "nothing is added")
}

func TestTheMirrorCatchesItTooAndItsFilesAreHeld(t *testing.T) {
	honest, l := rewritten(t)
	own := l.Verifier.Archive
	l.UseArchive(honest.Verifier.Archive)
	_, err := l.Mirror().CatchUp(t.Context())
	Says(t, err, "its rollups are not the database's")

	l.Verifier.DB = l.As(t, "cdr_verifier")
	verify := func() []chain.Break {
		return Must(l.Verifier.Audit(t.Context(), store.GoOnOrStart, func(chain.Break) error { return nil }))(t).First
	}
	stages := []func() error{
		func() error { _, err := l.Encoder.Through(t.Context(), FirstDay); return err },
		func() error { _, err := l.Signer.SignAll(t.Context()); return err },
		func() error { _, err := l.Courier.DeliverAll(t.Context()); return err },
	}
	for i, stage := range stages {
		l.UseArchive(honest.Verifier.Archive)
		Says(t, verify(), "AWCC 2026-03-01T10:00:00Z: the database lacks the rollup that the archive has")
		if err := stage(); !errors.Is(err, store.ErrHeld) {
			t.Fatalf("stage %d: %v", i, err)
		}
		if i < len(stages)-1 { // a verification that finds nothing lifts the hold
			l.UseArchive(own)
		} else {
			NoError(t, l.WaiveHold(t.Context(), "AWCC", FirstDay, Finance))
		}
		verify()
		NoError(t, stage())
	}
	if entries := Must(l.AuditPage(t.Context(), "CHAIN_BREAK_DETECTED", cdr.EventID{}, 10))(t); len(entries) != 4 {
		t.Errorf("%d audit entries of breaks", len(entries))
	}
}

func TestADatabaseRestoredFromAnOldBackupIsCaught(t *testing.T) {
	t.Parallel()
	l := NewAt(t, Genesis, "AWCC")
	l.Take(traffic.New(0, At(1)))
	l.CloseDays(FirstDay)
	restore := l.BackUp(t)
	l.Take(traffic.New(1, At(700)))
	l.CloseDays(FirstDay + 1)
	restore()

	if mustSay(t, l, "AWCC 2026-03-02: the rollups do not give the anchor", "the database lacks the rollup that the archive has"); len(l.Records()) != 1 {
		t.Error("the backup was not restored")
	}
	_, err := l.NewAnchorer().AnchorDue(t.Context())
	Says(t, err, "nothing is added")
	l.Seal(FirstDay + 1)
	_, err = l.Encoder.Through(t.Context(), FirstDay+1)
	Says(t, err, "storage has signed files of that day")
}

func TestDamageToTheLogOrTheMirror(t *testing.T) {
	t.Parallel()
	l := NewAt(t, Genesis, "AWCC")
	l.Take(traffic.New(0, At(1)))
	l.CloseDays(FirstDay)
	l.CloseDays(FirstDay + 1)
	const volume = "archive/2026-03/AWCC/2026-03-01T10.jsonl.gz"
	for _, c := range []struct{ path, with, want string }{
		{"objects/log/checkpoint", "", "checkpoint is missing"},
		{"objects/log/checkpoint", "objects/log/checkpoints/1", "wound back"},
		{"objects/log/tile/entries/000.p/2", "objects/log/checkpoint", "corrupt"},
		{volume, "", "the archive has no"},
		{volume, "archive/2026-03/AWCC/2026-03-01T19.jsonl.gz", "other hours"},
	} {
		kept := Must(os.ReadFile(l.Path(c.path)))(t)
		if NoError(t, os.Remove(l.Path(c.path))); c.with != "" {
			NoError(t, os.WriteFile(l.Path(c.path), Must(os.ReadFile(l.Path(c.with)))(t), 0o600))
		}
		if mustSay(t, l, c.want); c.want == "wound back" {
			_, err := l.NewAnchorer().AnchorDue(t.Context())
			Says(t, err, c.want)
		}
		NoError(t, os.WriteFile(l.Path(c.path), kept, 0o600))
	}
	l.MustVerify()
}

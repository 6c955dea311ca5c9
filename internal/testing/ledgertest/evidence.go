package ledgertest

import (
	"cmp"
	"fmt"
	"path/filepath"
	"strings"
	"testing"

	"github.com/ghasi-sms/cdr-mediation/shared/anchor"
	"github.com/ghasi-sms/cdr-mediation/shared/archive"
	"github.com/ghasi-sms/cdr-mediation/shared/audit"
	"github.com/ghasi-sms/cdr-mediation/shared/cdr"
	"github.com/ghasi-sms/cdr-mediation/shared/chain"
	"github.com/ghasi-sms/cdr-mediation/shared/keys"
	"github.com/ghasi-sms/cdr-mediation/shared/objects"
	"github.com/ghasi-sms/cdr-mediation/shared/proof"
	"github.com/ghasi-sms/cdr-mediation/shared/store"
)

// UseArchive has every stage use an archive.
func (l *Ledger) UseArchive(locked *objects.Locked) {
	l.Verifier.Archive = locked
	for _, db := range []*store.Store{l.Store, l.API, l.Verifier.DB} {
		db.UseArchive(locked)
	}
}

// Mirror returns the stage that mirrors sealed hours.
func (l *Ledger) Mirror() archive.Mirror {
	return archive.Mirror{DB: l.Sealer.DB, Archive: l.Verifier.Archive}
}

// NewAnchorer returns an anchorer that shares only the servers and keys, as another process would.
func (l *Ledger) NewAnchorer() anchor.Anchorer {
	l.t.Helper()
	key := Must(l.Verifier.Keys.Signer(keys.LogSigner))(l.t)
	return anchor.Anchorer{DB: l.stage("cdr_anchorer"), Objects: l.Verifier.Objects, Key: key}
}

// NewArchiver is [Ledger.NewAnchorer] for an archiver.
func (l *Ledger) NewArchiver() archive.Archiver {
	return archive.Archiver{DB: l.stage("cdr_archiver"), Archive: l.Verifier.Archive, Keys: l.Verifier.Keys}
}

// CloseDays settles, mirrors and anchors through the end of a day.
func (l *Ledger) CloseDays(day cdr.Day) {
	l.t.Helper()
	l.Settle(day)
	Must(l.Mirror().CatchUp(l.t.Context()))(l.t)
	Must(l.NewAnchorer().AnchorDue(l.t.Context()))(l.t)
}

// Prove returns a record's proof, as cdr-api makes it.
func (l *Ledger) Prove(id cdr.RecordID, since int64) proof.Proof {
	l.t.Helper()
	prover := proof.Prover{DB: l.API, Objects: l.Verifier.Objects}
	return Must(prover.Prove(l.t.Context(), id, since))(l.t)
}

// Path returns the path of a file or folder in the ledger's folder.
func (l *Ledger) Path(name string) string { return filepath.Join(l.Folder, name) }

// Audit checks evidence with the ledger's public keys, unless the auditor has others, and returns the faults as one text.
func (l *Ledger) Audit(path string, auditor audit.Auditor) (report audit.Report, faults string) {
	l.t.Helper()
	auditor.Keys = cmp.Or(auditor.Keys, l.Verifier.Keys)
	report = Must(auditor.Audit(l.t.Context(), path, func(b chain.Break) error {
		faults += b.Error() + "\n"
		return nil
	}))(l.t)
	return report, faults
}

// Says fails the test unless what was said, once printed, has each of the phrases.
func Says[T any](t testing.TB, said T, phrases ...string) {
	t.Helper()
	for _, phrase := range phrases {
		if !strings.Contains(fmt.Sprint(said), phrase) {
			t.Errorf("want %q in %v", phrase, said)
		}
	}
}

package ledgertest

import (
	"path/filepath"

	"github.com/ghasi-sms/cdr-mediation/shared/anchor"
	"github.com/ghasi-sms/cdr-mediation/shared/archive"
	"github.com/ghasi-sms/cdr-mediation/shared/cdr"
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

// NewAnchorer returns one that shares only the servers and keys, as another process would.
func (l *Ledger) NewAnchorer() anchor.Anchorer {
	return anchor.Anchorer{DB: l.As(l.t, "cdr_anchorer"), Objects: l.Verifier.Objects, Key: Must(l.Verifier.Keys.Signer(keys.LogSigner))}
}

// NewArchiver is [Ledger.NewAnchorer] for an archiver.
func (l *Ledger) NewArchiver() archive.Archiver {
	return archive.Archiver{DB: l.As(l.t, "cdr_archiver"), Archive: l.Verifier.Archive, Keys: l.Verifier.Keys}
}

// CloseDays settles, mirrors and anchors through the end of a day.
func (l *Ledger) CloseDays(day cdr.Day) {
	l.Settle(day)
	Must(l.Mirror().CatchUp(l.t.Context()))
	Must(l.NewAnchorer().AnchorDue(l.t.Context()))
}

// Prove returns a record's proof, as cdr-api makes it.
func (l *Ledger) Prove(id cdr.RecordID, since int64) proof.Proof {
	return Must(proof.Prover{DB: l.API, Objects: l.Verifier.Objects}.Prove(l.t.Context(), id, since))
}

// Path returns that of something in the ledger's folder.
func (l *Ledger) Path(name string) string { return filepath.Join(l.Folder, name) }

package audit

import (
	"bytes"
	"context"
	"strings"

	"github.com/ghasi-sms/cdr-mediation/internal/evidence/translog"
	"github.com/ghasi-sms/cdr-mediation/shared/chain"
	"github.com/ghasi-sms/cdr-mediation/shared/proof"
)

// maxProof leaves room for any amount of indenting.
const maxProof = 1 << 20

// isProof guesses whether a file is meant to be a proof. Either of two marks will do, so that
// a proof with one of them damaged is reported, and not passed over.
func isProof(name string) bool {
	if !strings.HasSuffix(name, ".json") {
		return false
	}
	text, _ := readSmall(name)
	return bytes.Contains(text, []byte(`"cdr.proof.`)) || bytes.Contains(text, []byte(`"rowPath"`))
}

func (a *audit) checkProof(ctx context.Context, name string) error {
	text, err := readSmall(name)
	if err != nil {
		return err
	}
	if len(text) > maxProof {
		return a.fault(chain.Break{File: name}, "not a proof: it is over 1 MiB")
	}
	p, err := proof.Parse(bytes.TrimPrefix(text, []byte("\ufeff")))
	if err != nil {
		return a.fault(chain.Break{File: name}, err.Error())
	}
	a.Proofs++
	a.Records++
	a.Rollups++
	place := p.Place()
	place.File = name
	if problems := p.Problems(a.Keys); len(problems) > 0 {
		return a.fault(place, problems...)
	}
	if p.Log == nil {
		a.unanchored = true
		a.note("Not anchored yet: %s. Ask for its proof again once its day is in the log.", place.ID)
		return nil
	}
	checkpoint, _ := translog.Peek([]byte(p.Log.Checkpoint)) // Proof.Problems has checked it
	a.note("%s is anchored in entry %d of the log %s.", place.ID, p.Log.Index, checkpoint.Origin)
	if err := a.checkOutside(place, checkpoint.Size, []byte(p.Log.Checkpoint), p.Log.TimeStamp); err != nil {
		return err
	}
	if a.log != nil {
		return a.fault(place, a.log.forkProblem(ctx, checkpoint))
	}
	return a.checkGrowth(place, checkpoint, p.Log.Since)
}

// checkGrowth checks that a proof shows the log to have only grown since the checkpoint in [Auditor.Since].
func (a *audit) checkGrowth(place chain.Break, checkpoint translog.Checkpoint, growth *proof.Growth) error {
	if a.Since == "" {
		return nil
	}
	older, ok, err := a.olderCheckpoint()
	if !ok {
		return err
	}
	// The older checkpoint must be the proof's own, or the one that the proof shows growth from.
	shown := checkpoint
	if growth != nil && older != checkpoint {
		shown, _ = translog.Peek([]byte(growth.Checkpoint)) // Proof.Problems has checked it
	}
	switch {
	case shown.Size != older.Size:
		return a.fault(place, "it says nothing of the older checkpoint; give the log's folder, or make the proof with --since")
	case shown != older:
		return a.fault(place, "its log does not begin with the older checkpoint: one of them was rewritten")
	}
	a.noteGrowth(older, checkpoint)
	return nil
}

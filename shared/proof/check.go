package proof

import (
	"bytes"
	"crypto/sha256"
	"encoding/json"
	"errors"
	"fmt"
	"slices"

	"github.com/gowebpki/jcs"

	"github.com/ghasi-sms/cdr-mediation/internal/evidence/translog"
	"github.com/ghasi-sms/cdr-mediation/internal/evidence/trust"
	"github.com/ghasi-sms/cdr-mediation/shared/cdr"
	"github.com/ghasi-sms/cdr-mediation/shared/chain"
	"github.com/ghasi-sms/cdr-mediation/shared/keys"
)

// Parse reads a proof, however it is spaced or ordered. It refuses a member
// that is unknown, missing, repeated, or spelt other than we spell it.
func Parse(text []byte) (p Proof, err error) {
	if err := json.Unmarshal(text, &p); err != nil {
		return p, fmt.Errorf("not a proof: %w", err)
	}
	if p.Type != Type {
		return p, fmt.Errorf("its type is %.40q, and not %s", p.Type, Type)
	}
	written, _ := json.Marshal(p) // it was just read
	ours, _ := jcs.Transform(written)
	if theirs, err := jcs.Transform(text); err != nil || !bytes.Equal(ours, theirs) {
		return p, errors.New("a member of the proof is unknown, missing, repeated or misspelt")
	}
	return p, nil
}

// Place returns where the proof says that its record is.
func (p Proof) Place() (place chain.Break) {
	// The members of a row that place it have a break's names. One that cannot be read leaves a place that no rollup has.
	_ = json.Unmarshal(p.Row, &place)
	return chain.Break{Operator: place.Operator, Hour: place.Hour, Sequence: place.Sequence, ID: place.ID}
}

// Problems returns all that is wrong with the proof, by the given public keys.
// It leaves witnesses and the time stamp to whoever knows which to trust.
func (p Proof) Problems(public keys.Folder) []string {
	trusted := &trust.Keys{Folder: public}
	problems := append(p.hashProblems(), trusted.RollupProblems(p.Rollup, nil)...)
	if l := p.Log; l != nil {
		checkpoint, err := trusted.Checkpoint([]byte(l.Checkpoint))
		if err != nil {
			problems = append(problems, err.Error())
		}
		if l.Since != nil {
			older, err := trusted.Checkpoint([]byte(l.Since.Checkpoint))
			problems = append(problems, chain.Unless(err == nil && older.Origin == checkpoint.Origin && translog.CheckGrowth(older.Tree, checkpoint.Tree, l.Since.Path) == nil,
				"it does not show that the log has only grown since its older checkpoint"))
		}
	}
	return slices.DeleteFunc(problems, func(problem string) bool { return problem == "" })
}

// hashProblems follows the hashes from the row to the checkpoint.
func (p Proof) hashProblems() []string {
	row, err := jcs.Transform(p.Row)
	place, rollup := p.Place(), p.Rollup
	problems := []string{
		chain.Unless(err == nil && sha256.Sum256(append(row, p.Prev[:]...)) == p.RowHash, "the row does not give its rowHash"),
		chain.Unless(place.Operator == rollup.Operator && place.Hour == rollup.Hour, "the rollup is not that of the row's hour"),
		chain.Unless(p.RowPath.Check(p.RowHash, place.Sequence, rollup.Records, rollup.Root) == nil, "the row's path does not lead to the rollup's bucketRoot"),
	}
	l := p.Log
	if l == nil {
		return problems
	}
	chainHash, anchor := rollup.ChainHash, l.Anchor
	for _, root := range l.LaterRoots {
		chainHash = chain.Link(chainHash, root)
	}
	leaf, _ := chain.LogLeaf(anchor)                     // none that is nil is in a log
	checkpoint, _ := translog.Peek([]byte(l.Checkpoint)) // nor is any in the zero tree
	return append(problems,
		chain.Unless(anchor.Anchor != nil && anchor.Operator == rollup.Operator && anchor.FirstHour <= rollup.Hour &&
			anchor.LastHour == rollup.Hour+cdr.Hour(len(l.LaterRoots)) && anchor.ChainHash == chainHash, "the rollup does not lead to the anchor's chainHash"),
		chain.Unless(translog.CheckInclusion(checkpoint.Tree, l.Index, leaf, l.Path) == nil, "the anchor's path does not lead to the checkpoint"))
}

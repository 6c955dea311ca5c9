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
	// Write the proof out again, and compare the canonical forms. What was just read can always be written.
	written, _ := json.Marshal(p)
	ours, _ := jcs.Transform(written)
	if theirs, err := jcs.Transform(text); err != nil || !bytes.Equal(ours, theirs) {
		return p, errors.New("a member of the proof is unknown, missing, repeated or misspelt")
	}
	return p, nil
}

// Place returns where the proof says that its record is.
func (p Proof) Place() (place chain.Break) {
	// A row and a break have the same JSON names for the operator, hour, sequence and id.
	// A row that cannot be read leaves a place that matches no rollup, so the proof fails.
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
			onlyGrew := err == nil && older.Origin == checkpoint.Origin &&
				translog.CheckGrowth(older.Tree, checkpoint.Tree, l.Since.Path) == nil
			problems = append(problems, chain.Unless(onlyGrew, "it does not show that the log has only grown since its older checkpoint"))
		}
	}
	return slices.DeleteFunc(problems, func(problem string) bool { return problem == "" })
}

// hashProblems follows the hashes from the row to the checkpoint. It returns "" for each step that holds.
func (p Proof) hashProblems() []string {
	place := p.Place()
	row, err := jcs.Transform(p.Row)
	givesHash := err == nil && sha256.Sum256(append(row, p.Prev[:]...)) == p.RowHash
	sameHour := place.Operator == p.Rollup.Operator && place.Hour == p.Rollup.Hour
	pathErr := p.RowPath.Check(p.RowHash, place.Sequence, p.Rollup.Records, p.Rollup.Root)
	problems := []string{
		chain.Unless(givesHash, "the row does not give its rowHash"),
		chain.Unless(sameHour, "the rollup is not that of the row's hour"),
		chain.Unless(pathErr == nil, "the row's path does not lead to the rollup's bucketRoot"),
	}
	if p.Log == nil {
		return problems
	}
	return append(problems,
		chain.Unless(p.Log.anchors(p.Rollup), "the rollup does not lead to the anchor's chainHash"),
		chain.Unless(p.Log.inCheckpoint(), "the anchor's path does not lead to the checkpoint"))
}

// anchors reports whether a rollup, followed by the later roots of its day, gives the anchor's chainHash.
func (l *Logged) anchors(rollup cdr.Rollup) bool {
	entry := l.Anchor
	if entry.Anchor == nil || entry.Operator != rollup.Operator {
		return false
	}
	chainHash := rollup.ChainHash
	for _, root := range l.LaterRoots {
		chainHash = chain.Link(chainHash, root)
	}
	lastHour := rollup.Hour + cdr.Hour(len(l.LaterRoots))
	return entry.FirstHour <= rollup.Hour && entry.LastHour == lastHour && entry.ChainHash == chainHash
}

// inCheckpoint reports whether the anchor's path leads to the root that the checkpoint states.
func (l *Logged) inCheckpoint() bool {
	// Either error makes the check below fail. An anchor that cannot be written gives an empty
	// entry, which no log of ours holds. A checkpoint that cannot be read gives an empty tree.
	leaf, _ := chain.LogLeaf(l.Anchor)
	checkpoint, _ := translog.Peek([]byte(l.Checkpoint))
	return translog.CheckInclusion(checkpoint.Tree, l.Index, leaf, l.Path) == nil
}

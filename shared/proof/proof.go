// Package proof makes and checks the document that ties one record to the transparency log.
// cdrctl and the API make proofs, which takes the database. Package audit checks them, which
// takes only public keys.
package proof

import (
	"cmp"
	"context"
	"encoding/json"
	"math"

	"github.com/ghasi-sms/cdr-mediation/internal/base/fault"
	"github.com/ghasi-sms/cdr-mediation/internal/evidence/translog"
	"github.com/ghasi-sms/cdr-mediation/shared/cdr"
	"github.com/ghasi-sms/cdr-mediation/shared/chain"
	"github.com/ghasi-sms/cdr-mediation/shared/objects"
	"github.com/ghasi-sms/cdr-mediation/shared/store"
)

// Type is the "type" of a proof in format 1.
const Type = "cdr.proof.v1"

// maxSize is what a proof stays under.
const maxSize = 16 << 10

// Proof is the evidence for one record. No part of it goes unchecked.
type Proof struct {
	Type string `json:"type"`
	// Row is what the rowHash covers. It is kept as text, so that a release can check rows with members that it does not know.
	Row     json.RawMessage      `json:"row"`
	Prev    cdr.Hash             `json:"chainHashPrev"`
	RowHash cdr.Hash             `json:"rowHash"`
	RowPath chain.InclusionProof `json:"rowPath"`
	Rollup  cdr.Rollup           `json:"rollup"`
	// Log is absent until the record's day is anchored.
	Log *Logged `json:"log,omitzero"`
}

// Logged ties a rollup to a checkpoint.
type Logged struct {
	// LaterRoots are the bucketRoots of the day's later hours.
	LaterRoots []cdr.Hash   `json:"laterRoots"`
	Anchor     cdr.LogEntry `json:"anchor"`
	Index      int64        `json:"anchorIndex,string"`
	Path       []cdr.Hash   `json:"anchorPath"`
	Checkpoint string       `json:"checkpoint"`
	TimeStamp  []byte       `json:"timeStampBase64,omitempty"`
	Since      *Growth      `json:"since,omitzero"`
}

// Growth shows that the log has only grown since an older checkpoint.
type Growth struct {
	Checkpoint string     `json:"checkpoint"`
	Path       []cdr.Hash `json:"path"`
}

// Prover makes the proofs of one ledger.
type Prover struct {
	DB      *store.Store
	Objects *objects.Store
}

// Prove returns the proof of a record whose hour is sealed. If since is not zero, it shows
// that the log has only grown since its checkpoint of that size.
func (p Prover) Prove(ctx context.Context, id cdr.RecordID, since int64) (Proof, error) {
	record, err := p.DB.Record(ctx, id, cdr.TenantID{})
	if err != nil {
		return Proof{}, err
	}
	ledger, err := p.DB.Ledger(ctx)
	if err != nil {
		return Proof{}, err
	}
	day := ledger.Zone.SettlementDay(record.Hour)
	// The checkpoint is read first, so that all the rollups of a day that it covers are there.
	checkpoint, err := p.DB.Checkpoint(ctx, math.MaxInt64)
	if err != nil {
		return Proof{}, err
	}
	rollups, err := p.DB.Rollups(ctx, record.Operator, record.Hour, ledger.Zone.FirstHour(day+1)-1)
	if err != nil {
		return Proof{}, err
	}
	if len(rollups) == 0 {
		return Proof{}, fault.Conflict.Errorf("the hour of %s, %s, is not sealed yet; ask again once it is", id, record.Hour)
	}

	proof := Proof{
		Type: Type, Row: chain.AppendRecord(nil, &record.Record), Prev: record.Prev, RowHash: record.Hash, Rollup: rollups[0],
	}
	proof.RowPath, err = p.rowPath(ctx, &record.Row)
	if err != nil {
		return proof, err
	}
	proof.Log, err = p.logged(ctx, checkpoint, day, rollups, since)
	if err != nil {
		return proof, err
	}
	// Only the certificates in a time stamp can make a proof too long.
	if text, _ := json.Marshal(proof); len(text) >= maxSize && proof.Log != nil {
		proof.Log.TimeStamp = nil
	}
	if problem := cmp.Or(proof.hashProblems()...); problem != "" {
		return proof, chain.Break{
			Operator: record.Operator, Hour: record.Hour, Sequence: record.Sequence, ID: id,
			Problem: problem + "; run `cdrctl verify`",
		}
	}
	return proof, nil
}

// rowPath returns the path from a row to its hour's root. Like every list in a proof, it is
// never nil, so that JSON shows an empty one as [].
func (p Prover) rowPath(ctx context.Context, row *cdr.Row) (chain.InclusionProof, error) {
	var failure error
	path, err := chain.ProveInclusion(func(yield func(cdr.Hash) bool) {
		failure = p.DB.EachRowHash(ctx, row.Operator, row.Hour, func(rowHash cdr.Hash) { yield(rowHash) })
	}, row.Sequence)
	return append(chain.InclusionProof{}, path...), cmp.Or(failure, err)
}

// logged ties the first of rollups, which run to the end of its day, to the checkpoint.
// It returns nil if the checkpoint does not cover that day's anchor.
func (p Prover) logged(ctx context.Context, checkpoint store.Checkpoint, day cdr.Day, rollups []cdr.Rollup, since int64) (*Logged, error) {
	leaf, err := p.DB.NewestAnchor(ctx, rollups[0].Operator, day)
	if err != nil || leaf.Bytes == nil || leaf.Index >= checkpoint.Size {
		return nil, err
	}
	l := &Logged{
		LaterRoots: []cdr.Hash{}, Index: leaf.Index, Checkpoint: string(checkpoint.Cosigned()), TimeStamp: checkpoint.TimeStamp,
	}
	if err := json.Unmarshal(leaf.Bytes, &l.Anchor); err != nil || l.Anchor.Anchor == nil || l.Anchor.Day != day {
		return nil, err
	}
	for _, later := range rollups[1:] {
		l.LaterRoots = append(l.LaterRoots, later.Root)
	}
	signed, err := translog.Peek(checkpoint.Note)
	if err != nil {
		return nil, err
	}
	path, err := translog.ProveInclusion(ctx, p.Objects.ReadLog, signed.Tree, leaf.Index)
	l.Path = append([]cdr.Hash{}, path...)
	if err != nil || since == 0 {
		return l, err
	}
	older, err := p.DB.Checkpoint(ctx, since)
	if err != nil {
		return nil, err
	}
	if older.Size != since {
		return nil, fault.NotFound.Errorf("the log has had no checkpoint of size %d", since)
	}
	path, err = translog.ProveGrowth(ctx, p.Objects.ReadLog, signed.Tree, since)
	l.Since = &Growth{string(older.Note), append([]cdr.Hash{}, path...)}
	return l, err
}

// SizeOf returns the size that a checkpoint states.
func SizeOf(checkpoint []byte) (int64, error) {
	read, err := translog.Peek(checkpoint)
	return read.Size, err
}

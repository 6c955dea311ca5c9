package store

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/jackc/pgx/v5"

	"github.com/ghasi-sms/cdr-mediation/internal/base/database"
	"github.com/ghasi-sms/cdr-mediation/shared/cdr"
)

// WithLog runs work while no one else changes the transparency log.
//
// Deprecated: internal to the stages; use package anchor.
func (s *Store) WithLog(ctx context.Context, work func() error) error {
	return s.exclusively(ctx, "log", work)
}

// Leaf is an entry of the log, with its index and its bytes.
type Leaf struct {
	Index int64
	Bytes []byte
}

func scanLeaf(row pgx.CollectableRow) (l Leaf, err error) {
	err = row.Scan(&l.Index, &l.Bytes)
	return l, err
}

// Leaves returns the first limit entries from the given index on.
func (s *Store) Leaves(ctx context.Context, from int64, limit int) ([]Leaf, error) {
	return collect(ctx, s, scanLeaf, `SELECT log_index, entry FROM cdr.log_entries WHERE log_index >= $1 ORDER BY 1 LIMIT $2`, from, limit)
}

// LogLength returns how many entries the log has, including those that no checkpoint covers yet.
func (s *Store) LogLength(ctx context.Context) (length int64, err error) {
	err = s.pool.QueryRow(ctx, `SELECT coalesce(max(log_index) + 1, 0) FROM cdr.log_entries`).Scan(&length)
	return length, err
}

// NewestAnchor returns the entry that anchors an operator's latest day, up to the given day.
// If there is none, it returns the zero Leaf.
//
// Deprecated: internal to the stages; use package proof.
func (s *Store) NewestAnchor(ctx context.Context, operator cdr.OperatorID, through cdr.Day) (Leaf, error) {
	found, err := collect(ctx, s, scanLeaf, `SELECT log_index, entry FROM cdr.log_entries
		WHERE operator_id = $1 AND settlement_day <= $2 ORDER BY settlement_day DESC LIMIT 1`, operator, dayColumn(through))
	if err != nil || len(found) == 0 {
		return Leaf{}, err
	}
	return found[0], nil
}

const selectManifests = `SELECT export_id, file_name, sha256(manifest) FROM cdr.exports e JOIN cdr.export_signatures USING (export_id)`

func scanManifest(row pgx.CollectableRow) (m cdr.LoggedManifest, err error) {
	err = row.Scan((*idColumn)(&m.Export), &m.FileName, (*hashColumn)(&m.SHA256))
	return m, err
}

// UnloggedManifests returns the first limit of an operator's signed manifests up to a day that no entry lists.
//
// Deprecated: internal to the stages; use package anchor.
func (s *Store) UnloggedManifests(ctx context.Context, operator cdr.OperatorID, through cdr.Day, limit int) ([]cdr.LoggedManifest, error) {
	return collect(ctx, s, scanManifest, selectManifests+` WHERE operator_id = $1 AND settlement_day <= $2
		AND NOT EXISTS (SELECT FROM cdr.logged_manifests l WHERE l.export_id = e.export_id) ORDER BY position LIMIT $3`,
		pgx.QueryExecModeCacheDescribe, operator, dayColumn(through), limit)
}

// Manifests returns the given manifests as the database now has them. It leaves out any that the database lacks.
//
// Deprecated: internal to the stages; use package verify.
func (s *Store) Manifests(ctx context.Context, logged []cdr.LoggedManifest) ([]cdr.LoggedManifest, error) {
	return collect(ctx, s, scanManifest, selectManifests+` WHERE export_id = ANY ($1)`, exportsOf(logged))
}

func exportsOf(logged []cdr.LoggedManifest) [][16]byte {
	return database.Column(logged, func(m cdr.LoggedManifest) [16]byte { return m.Export })
}

// AddLeaf gives an entry its index for good. Call it within [Store.WithLog].
//
// Deprecated: internal to the stages; use package anchor.
func (s *Store) AddLeaf(ctx context.Context, leaf Leaf, entry cdr.LogEntry) error {
	var day cdr.Day
	if entry.Anchor != nil {
		day = entry.Day
	}
	var batch pgx.Batch
	batch.Queue(`INSERT INTO cdr.log_entries VALUES ($1, $2, $3, $4)`, leaf.Index, entry.Operator, dayColumn(day), leaf.Bytes)
	batch.Queue(`INSERT INTO cdr.logged_manifests SELECT unnest($1::uuid[]), $2`, exportsOf(entry.Manifests), leaf.Index)
	if err := s.pool.SendBatch(ctx, &batch).Close(); err != nil {
		return fmt.Errorf("add entry %d to the log: %w", leaf.Index, err)
	}
	return nil
}

// Checkpoint is a signed size of the log, and what outsiders have said of it.
type Checkpoint struct {
	Size int64
	// Note has the log's own signature only.
	Note []byte
	// Witnesses names who made each of Cosignatures.
	Witnesses    []string
	Cosignatures [][]byte
	TimeStamp    []byte // of Note
}

// Cosigned returns the note with all its signatures.
func (c Checkpoint) Cosigned() []byte {
	return slices.Concat(append([][]byte{c.Note}, c.Cosignatures...)...)
}

// Checkpoint returns the newest checkpoint of at most the given size. If there is none, it returns the zero Checkpoint.
func (s *Store) Checkpoint(ctx context.Context, atMost int64) (c Checkpoint, err error) {
	err = s.pool.QueryRow(ctx, `
		SELECT tree_size, note, array_agg(witness ORDER BY witness) FILTER (WHERE witness <> ''),
		       array_agg(evidence ORDER BY witness) FILTER (WHERE witness <> ''),
		       (array_agg(evidence) FILTER (WHERE witness = ''))[1]
		FROM (SELECT * FROM cdr.checkpoints WHERE tree_size <= $1 ORDER BY tree_size DESC LIMIT 1) c
		LEFT JOIN cdr.attestations USING (tree_size) GROUP BY 1, 2`, atMost).
		Scan(&c.Size, &c.Note, &c.Witnesses, &c.Cosignatures, &c.TimeStamp)
	if errors.Is(err, pgx.ErrNoRows) {
		err = nil
	}
	return c, err
}

// AddCheckpoint stores a checkpoint that has been published, with an audit entry.
//
// Deprecated: internal to the stages; use package anchor.
func (s *Store) AddCheckpoint(ctx context.Context, c Checkpoint) error {
	var batch pgx.Batch
	batch.Queue(`INSERT INTO cdr.checkpoints VALUES ($1, $2)`, c.Size, c.Note)
	audit(ctx, &batch, AuditEntry{Type: "TRANSPARENCY_ANCHORED"}, struct {
		Size int64  `json:"treeSize"`
		Note string `json:"checkpoint"`
	}{c.Size, string(c.Note)})
	return s.pool.SendBatch(ctx, &batch).Close()
}

// AddAttestation stores a witness's cosignature of the checkpoint of the given size.
// If witness is empty, the evidence is that checkpoint's time stamp.
//
// Deprecated: internal to the stages; use package anchor.
func (s *Store) AddAttestation(ctx context.Context, size int64, witness string, evidence []byte) error {
	_, err := s.pool.Exec(ctx, `INSERT INTO cdr.attestations VALUES ($1, $2, $3)`, size, witness, evidence)
	return err
}

package store

import (
	"context"
	"errors"
	"fmt"

	"github.com/jackc/pgx/v5"

	"github.com/ghasi-sms/cdr-mediation/internal/base/fault"
	"github.com/ghasi-sms/cdr-mediation/shared/cdr"
	"github.com/ghasi-sms/cdr-mediation/shared/chain"
)

// Ledger is what was fixed at genesis.
type Ledger struct {
	Genesis cdr.Hour
	Zone    cdr.Zone // the settlement zone
}

// ErrNoLedger means that the database has no genesis yet. See [Store.StartChains].
var ErrNoLedger = fault.Conflict.Errorf("the ledger has not been started")

// Ledger returns the ledger, or [ErrNoLedger].
func (s *Store) Ledger(ctx context.Context) (Ledger, error) {
	return scanLedger(s.pool.QueryRow(ctx, selectLedger))
}

const selectLedger = `SELECT genesis_hour, settlement_zone FROM cdr.ledger`

func scanLedger(row pgx.Row) (ledger Ledger, err error) {
	var zone string
	err = row.Scan((*hourColumn)(&ledger.Genesis), &zone)
	if errors.Is(err, pgx.ErrNoRows) {
		return ledger, ErrNoLedger
	}
	if err != nil {
		return ledger, fmt.Errorf("read the ledger: %w", err)
	}
	ledger.Zone, err = cdr.LoadZone(zone)
	return ledger, err
}

// StartChains starts the ledger as proposed, unless it has been started. It also starts a chain
// for each operator that has none, at the earliest hour that is still open in any chain.
//
// Deprecated: internal to the stages; use package intake.
func (s *Store) StartChains(ctx context.Context, proposed Ledger, operators []cdr.OperatorID) error {
	var start cdr.Hour
	err := pgx.BeginFunc(ctx, s.pool, func(tx pgx.Tx) error {
		_, err := tx.Exec(ctx, `INSERT INTO cdr.ledger (genesis_hour, settlement_zone) VALUES ($1, $2) ON CONFLICT DO NOTHING`,
			hourColumn(proposed.Genesis), proposed.Zone.String())
		if err != nil {
			return err
		}
		ledger, err := scanLedger(tx.QueryRow(ctx, selectLedger))
		if err != nil {
			return err
		}
		if ledger.Zone.String() != proposed.Zone.String() {
			return fmt.Errorf("the ledger settles in %s, not %s", ledger.Zone, proposed.Zone)
		}
		err = tx.QueryRow(ctx, `SELECT coalesce(min(open_hour), $1) FROM cdr.chains`, hourColumn(ledger.Genesis)).
			Scan((*hourColumn)(&start))
		if err != nil {
			return err
		}
		_, err = tx.Exec(ctx, `
			INSERT INTO cdr.chains (operator_id, genesis_hour, open_hour, next_to_seal, next_to_export)
			SELECT id, $2, $2, $2, $3 FROM unnest($1::text[]) AS id
			WHERE id NOT IN (SELECT operator_id FROM cdr.chains)
			ON CONFLICT DO NOTHING`,
			operators, hourColumn(start), dayColumn(ledger.Zone.SettlementDay(start)))
		if err != nil {
			return err
		}
		_, err = tx.Exec(ctx, makePartitions, hourColumn(start))
		return err
	})
	if err != nil {
		return fmt.Errorf("start the chains: %w", err)
	}
	return nil
}

const makePartitions = `SELECT cdr.make_partitions($1) FROM cdr.ledger`

// MakePartitions makes sure that records can be stored in every hour up to a
// month past the given one. Call it before opening that hour.
//
// Deprecated: internal to the stages; use package intake.
func (s *Store) MakePartitions(ctx context.Context, through cdr.Hour) error {
	if int64(through) <= s.partitioned.Load() {
		return nil
	}
	// Before genesis there are none to make, and nothing to remember.
	started, err := s.pool.Exec(ctx, makePartitions, hourColumn(through))
	if err != nil {
		return fmt.Errorf("make partitions: %w", err)
	}
	if started.RowsAffected() > 0 {
		s.partitioned.Store(int64(through))
	}
	return nil
}

// Chain is how far one operator's chain has come.
type Chain struct {
	Operator      cdr.OperatorID
	Genesis       cdr.Hour
	Head          chain.Head
	NewestReceipt cdr.Instant // the latest event time met, if any
	NextToSeal    cdr.Hour    // every earlier hour has its rollup
	NextToExport  cdr.Day     // every earlier day has its files

	// Flaw is set if the stored head contradicts itself. Head then has no tree.
	Flaw error
}

const selectChains = `
	SELECT operator_id, genesis_hour, open_hour, record_count, next_prev, frontier,
	       newest_receipt, next_to_seal, next_to_export
	FROM cdr.chains`

func scanChain(row pgx.CollectableRow) (c Chain, err error) {
	var count int64
	var frontier []byte
	err = row.Scan(&c.Operator, (*hourColumn)(&c.Genesis), (*hourColumn)(&c.Head.Hour), &count,
		(*hashColumn)(&c.Head.Prev), &frontier,
		(*instantColumn)(&c.NewestReceipt), (*hourColumn)(&c.NextToSeal), (*dayColumn)(&c.NextToExport))
	c.Head.Tree, c.Flaw = chain.RestoreTree(count, frontier)
	return c, err
}

// Chains returns every chain, by operator.
func (s *Store) Chains(ctx context.Context) ([]Chain, error) {
	chains, err := collect(ctx, s, scanChain, selectChains+` ORDER BY operator_id`)
	if err != nil {
		return nil, fmt.Errorf("read the chains: %w", err)
	}
	return chains, nil
}

// Chain returns one operator's chain.
func (s *Store) Chain(ctx context.Context, operator cdr.OperatorID) (Chain, error) {
	rows, _ := s.pool.Query(ctx, selectChains+` WHERE operator_id = $1`, operator)
	return oneChain(rows, operator)
}

func oneChain(rows pgx.Rows, operator cdr.OperatorID) (Chain, error) {
	c, err := pgx.CollectOneRow(rows, scanChain)
	if errors.Is(err, pgx.ErrNoRows) {
		return c, fault.NotFound.Errorf("operator %.20s has no chain yet", operator)
	}
	if err != nil {
		return c, fmt.Errorf("read the chain of %s: %w", operator, err)
	}
	return c, nil
}

// ClosedHours returns what the chain's head held when each hour from first to last was closed.
// It leaves out the hours that have no rows.
//
// Deprecated: internal to the stages; use package verify.
func (s *Store) ClosedHours(ctx context.Context, operator cdr.OperatorID, first, last cdr.Hour) ([]chain.ClosedHour, error) {
	return collect(ctx, s, func(row pgx.CollectableRow) (h chain.ClosedHour, err error) {
		err = row.Scan((*hourColumn)(&h.Hour), &h.Records, (*hashColumn)(&h.Last), (*hashColumn)(&h.Root))
		return h, err
	}, `
		SELECT bucket_hour, record_count, last_row_hash, bucket_root FROM cdr.closed_hours
		WHERE operator_id = $1 AND bucket_hour BETWEEN $2 AND $3 ORDER BY bucket_hour`,
		operator, hourColumn(first), hourColumn(last))
}

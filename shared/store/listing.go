package store

import (
	"cmp"
	"context"
	"errors"
	"math"
	"slices"

	"github.com/jackc/pgx/v5"

	"github.com/ghasi-sms/cdr-mediation/internal/base/database"
	"github.com/ghasi-sms/cdr-mediation/internal/base/fault"
	"github.com/ghasi-sms/cdr-mediation/shared/cdr"
	"github.com/ghasi-sms/cdr-mediation/shared/chain"
)

// Place is a position in an operator's chain. Listings of records go in the order of their places.
type Place struct {
	Operator cdr.OperatorID `json:"operatorId"`
	cdr.Position
}

// RecordFilter narrows a listing of records. The zero value of a field matches everything.
type RecordFilter struct {
	Filter
	ID         cdr.RecordID
	Message    cdr.MessageID
	Tenant     cdr.TenantID
	Account    cdr.AccountID
	FinalState cdr.FinalState
	// Number is the hashes of one phone number, which may be either end of the message.
	// Archived months are searched for it only if the filter has a first day.
	Number      []cdr.Hash
	Adjustments bool
	Job         cdr.JobID

	After Place
	Limit int
}

// Version is a record, and where it stands among those of its message.
type Version struct {
	StoredRow
	Depth     int64        // how many adjustments led to it
	Successor cdr.RecordID // the adjustment that replaces it, if any
	// State is set by [Store.EachRecord] only.
	State cdr.State

	quarantined bool
}

// MarshalJSON implements [encoding/json.Marshaler].
func (v Version) MarshalJSON() ([]byte, error) { return chain.AppendRow(nil, &v.Row, v.State), nil }

var selectVersions = selectRecords + `,
	CASE WHEN adjustment_of IS NULL AND reason IS NULL THEN 0 ELSE ` + depthOf("r") + ` END,
	(SELECT k.cdr_id ` + successorOf("r") + `),
	(SELECT q.cdr_id ` + quarantineOf("r") + `)`

// scanVersion overwrites v. Its Numbers are valid only until the next row.
func scanVersion(result pgx.CollectableRow, v *Version) {
	f := scanRow(result, &v.StoredRow)
	v.Depth = f.bigint()
	v.Successor = f.id()
	v.quarantined = f.take() != nil
}

// EachRecord visits the records that match, with their states. A record is valid only during its visit.
func (s *Store) EachRecord(ctx context.Context, filter RecordFilter, visit func(*Version) error) error {
	found, err := s.locate(ctx, &filter)
	if !found {
		return err
	}
	left := cmp.Or(filter.Limit, math.MaxInt)
	visitAndCount := func(v *Version) error {
		left--
		return visit(v)
	}
	// The database stops at the limit by itself, but the archive has to be told.
	visitUpToLimit := func(v *Version) error {
		if err := visitAndCount(v); err != nil {
			return err
		}
		if left > 0 {
			return nil
		}
		return errEnough
	}
	// The database keeps all of an archived month's adjustments, in the month's remnant.
	onlyAdjustments := filter.Adjustments || !filter.Job.IsZero()
	firstDay, _ := filter.days()
	searchArchive := len(filter.Number) == 0 || firstDay != 0

	return s.eachChain(ctx, filter.Filter, func(c Chain, zone cdr.Zone) error {
		if c.Operator < filter.After.Operator || left == 0 {
			return nil
		}
		first, last := filter.hours(zone)
		if c.Operator == filter.After.Operator {
			first = max(first, hourColumn(filter.After.Hour))
		}
		spans, err := s.spans(ctx, cdr.Hour(first), cdr.Hour(last))
		if err != nil {
			return err
		}
		states := states{Store: s, chain: c, zone: zone}
		for _, in := range spans {
			switch {
			case left == 0:
				return nil
			case !in.archived || onlyAdjustments:
				q := filter.query(c.Operator, in).add(inChainOrder+` LIMIT ?`, left)
				err = states.each(ctx, q, in, visitAndCount)
			case searchArchive:
				err = s.eachArchivedRecord(ctx, c.Operator, in, filter, visitUpToLimit)
			}
			if errors.Is(err, errEnough) {
				return nil
			}
			if err != nil {
				return err
			}
		}
		return nil
	})
}

func (f RecordFilter) query(operator cdr.OperatorID, in span) *query {
	numbers := database.Column(f.Number, func(h cdr.Hash) []byte { return h[:] })
	q := &query{sql: selectVersions + recordsOfHours, args: []any{operator, hourColumn(in.first), hourColumn(in.last)}}
	if !in.archived {
		q.add(stillHot)
	}
	return q.and(operator == f.After.Operator, `(bucket_hour, cdr_sequence) > (?, ?)`, hourColumn(f.After.Hour), f.After.Sequence).
		and(!f.ID.IsZero(), `cdr_id = ?`, idColumn(f.ID)).
		and(!f.Message.IsZero(), `cdr_id = ANY (ARRAY(SELECT cdr_id FROM cdr.version_keys WHERE message_id = ?))`, idColumn(f.Message)).
		and(!f.Tenant.IsZero(), `tenant_id = ?`, idColumn(f.Tenant)).
		and(!f.Account.IsZero(), `account_id = ?`, idColumn(f.Account)).
		and(f.FinalState != "", `final_state = ?`, f.FinalState).
		and(len(numbers) > 0, `(msisdn_hash_to = ANY (?) OR msisdn_hash_from = ANY (?))`, numbers, numbers).
		and(f.Adjustments || !f.Job.IsZero(), `adjustment_of IS NOT NULL`).
		and(!f.Job.IsZero(), `job_id = ?`, idColumn(f.Job))
}

// locate sets the operator of a filter for one record or message, where it can, so that only one chain is searched.
// It reports false if that record or message does not exist.
func (s *Store) locate(ctx context.Context, f *RecordFilter) (found bool, err error) {
	switch {
	case f.Operator != "":
		return true, nil
	case !f.ID.IsZero():
		// A record that is not in the database may be in any chain's archive.
		err = s.pool.QueryRow(ctx, `
			SELECT operator_id FROM cdr.records WHERE cdr_id = $1 UNION ALL (SELECT '' FROM cdr.archived_months) LIMIT 1`,
			pgx.QueryExecModeCacheDescribe, idColumn(f.ID)).Scan(&f.Operator)
	case !f.Message.IsZero():
		// A message that was rerouted is in several chains.
		err = s.pool.QueryRow(ctx, `
			SELECT CASE count(*) WHEN 1 THEN min(operator_id) ELSE '' END
			FROM cdr.original_keys WHERE message_id = $1 HAVING count(*) > 0`,
			idColumn(f.Message)).Scan(&f.Operator)
	}
	if errors.Is(err, pgx.ErrNoRows) {
		return false, nil
	}
	return err == nil, err
}

// Records is [Store.EachRecord] for a filter that bounds its result.
func (s *Store) Records(ctx context.Context, filter RecordFilter) (all []Version, err error) {
	err = s.EachRecord(ctx, filter, func(v *Version) error {
		all = append(all, v.clone())
		return nil
	})
	return all, err
}

func (v *Version) clone() Version {
	kept := *v
	kept.Numbers = slices.Clone(v.Numbers)
	return kept
}

// Record returns one record. If a tenant is given, another tenant's record is not found.
func (s *Store) Record(ctx context.Context, id cdr.RecordID, tenant cdr.TenantID) (v Version, err error) {
	if id.IsZero() { // as a filter, it would match every record
		return v, fault.NotFound.Errorf("no record %s", id)
	}
	found, err := s.Records(ctx, RecordFilter{ID: id, Tenant: tenant, Limit: 1})
	if err != nil {
		return v, err
	}
	if len(found) == 0 {
		return v, fault.NotFound.Errorf("no record %s", id)
	}
	return found[0], nil
}

package store

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/jackc/pgx/v5"

	"github.com/ghasi-sms/cdr-mediation/internal/base/fault"
	"github.com/ghasi-sms/cdr-mediation/shared/cdr"
)

// UsageLine is the usage of whatever its other fields say. One that is zero is not told apart.
type UsageLine struct {
	Hour     cdr.Hour       `json:"bucketHour,omitzero"`
	Day      cdr.Day        `json:"settlementDay,omitzero"`
	Operator cdr.OperatorID `json:"operatorId,omitzero"`
	cdr.UsageKey
	cdr.Usage
	// ReplacesUncosted is set if the line takes away a version from outside it that had no cost.
	// That cancels in Uncosted against one that still has none. It needs [Report.Costs].
	ReplacesUncosted bool `json:"-"`
}

var usageColumns = strings.Fields(`bucket_hour operator_id tenant_id account_id currency
	messages segments adjustments unpriced uncosted loss_making price cost margin`)

func writeUsage(c *copyData, u UsageLine) {
	c.tuple(len(usageColumns))
	c.instant(u.Hour.Start())
	c.text(string(u.Operator))
	c.bytes(u.Tenant[:], true)
	c.bytes(u.Account[:], true)
	c.text(string(u.Currency))
	for _, n := range [...]int64{u.Messages, u.Segments, u.Adjustments, u.Unpriced, u.Uncosted, u.LossMaking} {
		c.bigint(n)
	}
	c.sum(u.Price)
	c.sum(u.Cost)
	c.sum(u.Margin)
}

// EachReplaced visits the versions that the adjustments of one hour replace. A row is valid only during its visit.
func (s *Store) EachReplaced(ctx context.Context, operator cdr.OperatorID, hour cdr.Hour, visit func(*StoredRow) error) error {
	return s.eachRow(ctx, visit, `
		SELECT o.* FROM cdr.records n,
		LATERAL (SELECT original_hour, original_sequence FROM cdr.adjustment_keys WHERE message_id = n.message_id AND cdr_id = n.cdr_id LIMIT 1) k,
		LATERAL (`+selectRecords+` FROM cdr.records WHERE operator_id = $1 AND bucket_hour = original_hour AND cdr_sequence = original_sequence LIMIT 1) o
		WHERE n.operator_id = $1 AND n.bucket_hour = $2 AND n.adjustment_of IS NOT NULL`, pgx.QueryExecModeCacheDescribe, operator, hourColumn(hour))
}

// Dimension is something that a report tells usage apart by.
type Dimension string

// The dimensions.
const (
	ByHour     Dimension = "hour"
	ByDay      Dimension = "day"
	ByTenant   Dimension = "tenant"
	ByAccount  Dimension = "account"
	ByOperator Dimension = "operator"
)

// Dimensions lists every dimension.
func Dimensions() []Dimension { return []Dimension{ByHour, ByDay, ByTenant, ByAccount, ByOperator} }

// Report selects the usage of sealed hours. Currencies are always told apart.
type Report struct {
	Filter
	Owner
	By []Dimension
	// Costs asks for [UsageLine.ReplacesUncosted], which takes a look at each adjustment.
	Costs bool
}

// uncostedReplaced has a line of usage, with no figures, for each adjustment of a version without a cost.
const uncostedReplaced = `
	SELECT bucket_hour, operator_id, coalesce(tenant_id, ` + nilUUID + `), coalesce(account_id, ` + nilUUID + `), currency,
	       0, 0, 0, 0, 0, 0, 0, 0, 0, true FROM billing.uncosted_replaced`

// EachUsage visits the lines of a report, in the order of [Dimensions].
func (s *Store) EachUsage(ctx context.Context, r Report, visit func(UsageLine) error) error {
	for _, by := range r.By {
		if !slices.Contains(Dimensions(), by) {
			return fault.Invalid.Errorf("%.20q is not one of %v", by, Dimensions())
		}
	}
	ledger, err := s.Ledger(ctx)
	if errors.Is(err, ErrNoLedger) {
		return nil
	} else if err != nil {
		return err
	}
	part := func(by Dimension, value, otherwise string) string {
		if slices.Contains(r.By, by) {
			return value
		}
		return otherwise
	}
	first, last := r.hours(ledger.Zone)
	q := new(query).add(`SELECT ` + part(ByHour, `bucket_hour`, `NULL::timestamptz`) + `,`)
	// Days are worked out here, since the server's zone data may differ from ours.
	var starts []hourColumn
	firstDay := ledger.Zone.SettlementDay(max(cdr.Hour(first), ledger.Genesis))
	if slices.Contains(r.By, ByDay) {
		for day := firstDay; day <= ledger.Zone.SettlementDay(min(cdr.Hour(last), now().Hour())); day++ {
			starts = append(starts, hourColumn(ledger.Zone.FirstHour(day)))
		}
	}
	q.add(`width_bucket(bucket_hour, coalesce(?::timestamptz[], '{}')),`, starts).
		add(part(ByTenant, `tenant_id`, `NULL::uuid`) + `, ` + part(ByAccount, `account_id`, `NULL::uuid`) + `, ` + part(ByOperator, `operator_id`, `''::text`) + `, currency,
			sum(messages)::bigint, sum(segments)::bigint, sum(adjustments)::bigint, sum(unpriced)::bigint, sum(uncosted)::bigint, sum(loss_making)::bigint,
			sum(price)::text, sum(cost)::text, sum(margin)::text, bool_or(replaces_uncosted)
			FROM (SELECT ` + strings.Join(usageColumns, ", ") + `, false AS replaces_uncosted FROM billing.usage`)
	if r.Costs {
		q.add(`UNION ALL`+uncostedReplaced+` WHERE original_hour < ? OR `+part(ByHour, `original_hour < bucket_hour`, `false`)+`
			OR width_bucket(original_hour, ?::timestamptz[]) < width_bucket(bucket_hour, ?::timestamptz[])`, first, starts, starts)
	}
	q.add(`) parts WHERE bucket_hour BETWEEN ? AND ?`, first, last).
		and(r.Operator != "", `operator_id = ?`, r.Operator).
		and(!r.Tenant.IsZero(), `tenant_id = ?`, idColumn(r.Tenant)).and(!r.Account.IsZero(), `account_id = ?`, idColumn(r.Account)).
		add(`GROUP BY 1, 2, 3, 4, 5, 6 ORDER BY 1, 2, 3, 4, 5, 6`)
	return stream(ctx, s, func(row pgx.CollectableRow) (u UsageLine, err error) {
		var nth int32
		err = row.Scan((*hourColumn)(&u.Hour), &nth, (*idColumn)(&u.Tenant), (*idColumn)(&u.Account), &u.Operator, &u.Currency,
			&u.Messages, &u.Segments, &u.Adjustments, &u.Unpriced, &u.Uncosted, &u.LossMaking, textColumn{&u.Price}, textColumn{&u.Cost}, textColumn{&u.Margin},
			&u.ReplacesUncosted)
		if nth > 0 {
			u.Day = firstDay + cdr.Day(nth-1)
		}
		if err != nil {
			err = fmt.Errorf("read the usage: %w", err)
		}
		return u, err
	}, visit, q.sql, q.planned()...)
}

// EachStoredUsage visits an operator's summaries from the first hour to the last, in no order. A
// value that none can have makes a line that equals no true one.
func (s *Store) EachStoredUsage(ctx context.Context, operator cdr.OperatorID, first, last cdr.Hour, visit func(UsageLine) error) error {
	return stream(ctx, s, func(row pgx.CollectableRow) (u UsageLine, _ error) {
		f := fields{values: row.RawValues(), names: usageColumns}
		u.Hour = f.hour()
		readText(&f, &u.Operator)
		f.fixed(u.Tenant[:])
		f.fixed(u.Account[:])
		readText(&f, &u.Currency)
		for _, n := range [...]*int64{&u.Messages, &u.Segments, &u.Adjustments, &u.Unpriced, &u.Uncosted, &u.LossMaking} {
			*n = f.bigint()
		}
		if u.Price, u.Cost, u.Margin = f.sum(), f.sum(), f.sum(); f.flaw != "" {
			u.Currency = ""
		}
		return u, nil
	}, visit, `SELECT `+strings.Join(usageColumns, ", ")+` FROM billing.usage WHERE operator_id = $1 AND bucket_hour >= $2 AND bucket_hour < $3`,
		inBinary([]any{operator, hourColumn(first), hourColumn(last + 1)})...)
}
